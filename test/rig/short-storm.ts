import { DOCUMENTS, fullHits } from "./workload.js";

/** A small aggregation, or a look-up by value: two shapes of query, neither that of a runaway. */
const QUICK = {
  web: (n) => ({ size: 1, track_total_hits: true, query: { range: { n: { gte: -n } } } }),
  "5f2b;kibana:application:discover:new": (n) => ({
    size: 0,
    track_total_hits: true,
    aggs: { most: { max: { field: "n", missing: n } } },
  }),
};

/**
 * Runaways from `reports`, each with a header of its own, and then a stream of quick searches from others that queue
 * behind them. `stop` ends the stream, and resolves once all of the quick ones have their answers.
 */
export async function startStorm(workload, runaways) {
  const header = (n) => JSON.stringify({ service: "reports", request: n });
  const slow = Array.from({ length: runaways }, (_, n) => workload.search(header(n)));
  await workload.running(runaways, 100);
  const quick = [];
  const senders = ["web", "web", ...Object.keys(QUICK)];
  const timer = setInterval(() => {
    if (quick.length >= 200) return;
    const tag = senders[quick.length % senders.length];
    quick.push(workload.send(tag, "/numbers/_search?request_cache=false", QUICK[tag](quick.length)));
  }, 100).unref();
  return {
    slow,
    async stop() {
      clearInterval(timer);
      const answers = await Promise.all(quick);
      return { sent: answers.length, whole: answers.filter((answer) => fullHits(answer) === DOCUMENTS).length };
    },
  };
}
