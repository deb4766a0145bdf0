// Three senders of about 10 ms, 200 ms and 2 s, and the server's own count of their time.
import { setTimeout as sleep } from "node:timers/promises";
import { lastOf, panel } from "./field-storms.js";
import { DAY, DAYS } from "./logs.js";
import { seeded } from "./random.js";
import { isWhole } from "./workload.js";

const gauss = (_, n) => ({ gauss: { duration: { origin: n, scale: 1000 } } });

/** A search over a time range, with so many `parts`. The server counts nearly all of a scoring search's time, but not a panel's. */
export const QUERIES = {
  scoring: ({ min, max }, parts) => ({
    size: 1,
    query: {
      function_score: {
        query: { range: { "@timestamp": { gte: min, lte: max } } },
        functions: Array.from({ length: parts }, gauss),
      },
    },
  }),
  panels: (bounds, parts) => panel(bounds, parts).body,
};

/** `most` bounds a sender's searches under way, so that an overload stays level. */
const SENDERS = [
  { name: "web", tag: "web", ms: 10, most: 60, work: DAY / 8 },
  { name: "(untagged)", ms: 200, most: 6, work: 3 * DAY },
  { name: "reports", tag: "reports", ms: 2000, most: 2, work: 20 * DAY },
];
const SIZING = { rounds: 7, ms: 500 };

/** `work` is the time range times the parts. */
function send(workload, { name, tag, query, work }, random) {
  const parts = Math.ceil(work / ((DAYS - 1) * DAY));
  return workload.send(tag, "/logs/_search", { ...query(lastOf(random, work / parts), parts), stats: [name] });
}

/** Fits each sender's work to its `ms` on the calm server, all in turn, since Java gets quicker. `aloneMs` is what it then takes. */
export async function sizeSenders(workload, query) {
  const [random, senders] = [seeded(5), SENDERS.map((one) => ({ ...one, query }))];
  for (let round = 0; round < SIZING.rounds; round++) {
    for (const sender of senders) {
      sender.work *= sender.ms / (sender.aloneMs ?? sender.ms);
      const times = [];
      for (let ms = 0; ms < SIZING.ms; ms += times.at(-1)) {
        const answer = await send(workload, sender, random);
        if (!isWhole(answer)) throw new Error(`A search failed on the calm server: ${answer.text.slice(0, 500)}`);
        // The server's own time, which it rounds down.
        times.push(answer.body.took + 0.5);
      }
      sender.aloneMs = times.sort((a, b) => a - b)[Math.floor(times.length / 2)];
    }
  }
  return senders;
}

let runs = 0;

/** Random arrivals until `stop`. Each sender asks for its part of the server in `loads`. Gives each one's answer times. */
export function sendAtRandom(workload, senders, loads, stop) {
  return Promise.all(
    senders.map(async (sender, n) => {
      const [random, underWay, times] = [seeded(200 + runs++), new Set(), []];
      for (let at = performance.now(); loads[n] > 0 && !stop.aborted; ) {
        at -= (sender.aloneMs / loads[n]) * Math.log(1 - random.fraction());
        await sleep(Math.max(0, at - performance.now()), undefined, { signal: stop }).catch(() => {});
        if (underWay.size >= sender.most || stop.aborted) continue;
        const sent = send(workload, sender, random).then(({ tookMs }) => times.push(tookMs) && underWay.delete(sent));
        underWay.add(sent);
      }
      await Promise.all(underWay);
      return times;
    }),
  );
}

/** The time that the server has counted for each sender's shards, in their query and fetch phases. */
export async function countedMs(server, senders) {
  const { groups } = (await server.api("GET", "/logs/_stats/search?groups=*"))._all.total.search;
  return senders.map(({ name }) => groups[name].query_time_in_millis + groups[name].fetch_time_in_millis);
}

/** Each sender's percentage in the output of `profile --json`. */
export const sharesIn = ({ groups }, senders) =>
  senders.map(({ name }) => groups.reduce((sum, one) => sum + (one.key.startsWith(name) ? one.sharePercent : 0), 0));
