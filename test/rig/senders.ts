// Three senders of about 10 ms, 200 ms and 2 s, and the server's own count of their time.
import { setTimeout as sleep } from "node:timers/promises";
import { lastOf, panel, RANGE } from "./field-storms.js";
import { sizeRunaways } from "./field-traffic.js";
import { DAY, DAYS } from "./logs.js";
import { seeded } from "./random.js";
import { isWhole } from "./workload.js";

const hostsOver = (random, ms) => {
  const { min, max } = lastOf(random, ms);
  const query = { range: { "@timestamp": { gte: min, lte: max } } };
  return {
    size: 0,
    query,
    aggs: { hosts: { terms: { field: "host" } }, took: { percentiles: { field: "duration" } } },
  };
};

/** `most` bounds a sender's searches under way, so that an overload stays level. */
const SENDERS = [
  { name: "web", tag: "web", ms: 10, most: 60, body: hostsOver, spanMs: DAY / 4 },
  { name: "(untagged)", ms: 200, most: 6, body: (random, ms) => panel(lastOf(random, ms), 2).body, spanMs: 3 * DAY },
  { name: "reports", tag: "reports", ms: 2000, most: 2, spanMs: 21 * DAY },
];

function send(workload, { name, tag, body, spanMs }, random) {
  return workload.send(tag, "/logs/_search", { ...body(random, spanMs), stats: [name] });
}

/** Fits each sender's time range to its `ms` on the calm server. `aloneMs` is what it then takes. */
export async function sizeSenders(workload) {
  const random = seeded(5);
  const { size } = await sizeRunaways(workload, RANGE, { seconds: 2 });
  const senders = SENDERS.map((one) => ({ body: (random, ms) => panel(lastOf(random, ms), size).body, ...one }));
  for (const sender of senders) {
    for (let round = sender.ms < 1000 ? 4 : 0; round >= 0; round--) {
      const times = [];
      for (let ms = 0; ms < 800; ms += times.at(-1)) {
        const answer = await send(workload, sender, random);
        if (!isWhole(answer)) throw new Error(`A search failed on the calm server: ${answer.text.slice(0, 500)}`);
        times.push(answer.tookMs);
      }
      sender.aloneMs = times.sort((a, b) => a - b)[Math.floor(times.length / 2)];
      if (round > 0) sender.spanMs = Math.min(DAYS * DAY, (sender.spanMs * sender.ms) / sender.aloneMs);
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
