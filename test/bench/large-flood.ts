import { setTimeout as sleep } from "node:timers/promises";
import { MEMORY_MB } from "../../infra/sizes.js";
import { ONE_CORE_MB, startLambda } from "../rig/lambda.js";
import { STARTER } from "../rig/starter.js";
import { lookUp, panel } from "../simulations/simulator/queries.js";
import { seeded } from "../simulations/simulator/random.js";
import { servedSimulator } from "../simulations/simulator/served.js";
import { insist, percent, round } from "./stats.js";

const NODES = 100;
const FLOOD_MS = [3000, 58_000];
const TICK_MS = 10;
/** Each node gets eight light searches a second, and four heavy ones that ask for 1.5 times its four threads. */
const LIGHT = { perSecond: 8, nodesEach: 2, shardsEach: 1, workMs: 10 };
const HEAVY = { perSecond: 4, nodesEach: 4, shardsEach: 2, workMs: 750 };
const KINDS = { list: "Listings", stats: "Thread pools", get: "Descriptions", cancel: "Cancels" };
const isPrompt = (search) => search.isAnswered && search.endedAt - search.bornAt <= 1000;

async function watchFlood(nodes, memoryMb = MEMORY_MB) {
  const { url, stop, clock, cluster, traffic } = await servedSimulator({ nodes });
  const lambda = await startLambda({ memoryMb, cpuShare: true });
  const invoking = lambda.invoke({ ES_URL: url, ...STARTER });
  const [random, startedAt] = [seeded(1), clock.now()];
  const sender = ({ perSecond, nodesEach, shardsEach, workMs }, describe, fromMs) => {
    const [sent, width] = [[], Math.min(nodes, nodesEach)];
    const send = () => {
      while (sent.length < ((clock.now() - startedAt - fromMs) * perSecond * nodes) / width / 1000) {
        const first = sent.length * width;
        const on = Array.from({ length: width * shardsEach }, (_, n) => `n${1 + ((first + (n % width)) % nodes)}`);
        const options = { on, coordinator: `n${random.between(1, nodes)}`, description: describe(sent.length) };
        sent.push(cluster.search(undefined, workMs, options));
      }
    };
    return { sent, send };
  };
  const light = sender(LIGHT, (n) => lookUp(n, `logs-${"abcdefghijklmnopqrst"[n % 20]}`), 0);
  const heavy = sender(HEAVY, (n) => panel({ hours: 72 + (n % 10_000) / 1000 }), FLOOD_MS[0]);
  for (; clock.now() < startedAt + FLOOD_MS[1]; await sleep(TICK_MS)) for (const { send } of [light, heavy]) send();
  const result = await invoking;
  await Promise.all([lambda.stop(), stop()]);
  insist(!result.error, result.error?.message);

  const floodAt = startedAt + FLOOD_MS[0];
  const inSecond = (second) => light.sent.filter(({ bornAt }) => Math.floor((bornAt - floodAt) / 1000) === second);
  const shares = Array.from(
    { length: 54 },
    (_, second) => inSecond(second).filter(isPrompt).length / inSecond(second).length,
  );
  const later = light.sent.filter(({ bornAt }) => bornAt > floodAt + 10_000);
  const reliefS = shares.findIndex((share, second) => share >= 0.9 && shares.slice(0, second).some((one) => one < 0.9));
  return {
    ...result,
    memoryMb,
    traffic,
    firstCancelS:
      (Math.min(...heavy.sent.map(({ cancel }) => cancel?.at ?? Number.POSITIVE_INFINITY)) - floodAt) / 1000,
    reliefS: reliefS < 0 ? Number.POSITIVE_INFINITY : reliefS,
    promptly: later.filter(isPrompt).length / later.length,
    lightCancelled: light.sent.filter(({ cancel }) => cancel).length,
    heavyAnswered: heavy.sent.filter(({ isAnswered }) => isAnswered).length / heavy.sent.length,
  };
}

export async function largeFlood() {
  const runs = [await watchFlood(1), await watchFlood(NODES), await watchFlood(NODES, ONE_CORE_MB)];
  const [one, all] = runs;
  const row = (name, cell) => [name, ...runs.map(cell)];
  const asked = ({ requests = 0, bytes = 0 } = {}) => `${round(requests)} requests, ${round(bytes / 2 ** 20)} MB`;
  return {
    title: "A simulated flood, with the starter policy",
    columns: ["One node", `${NODES} nodes, 500 searches a second`, "The same, with a whole core"],
    rows: [
      row("The first cancel", ({ firstCancelS }) => (firstCancelS < 60 ? `after ${round(firstCancelS)} s` : "never")),
      row("Relief: 90% of a second's light searches within 1 s", ({ reliefS }) =>
        reliefS < 60 ? `after ${reliefS} s` : "never",
      ),
      row("Light searches within 1 s, from the tenth second on", ({ promptly }) => percent(promptly)),
      row("Light searches cancelled", ({ lightCancelled }) => lightCancelled),
      row("Heavy searches answered", ({ heavyAnswered }) => percent(heavyAnswered)),
      ...Object.entries(KINDS).map(([kind, name]) =>
        row(`${name}, in the minute`, ({ traffic }) => asked(traffic[kind])),
      ),
      row(
        "The invocation",
        ({ tookMs, peakMb, memoryMb }) => `${round(tookMs / 1000)} s, ${round(peakMb)} of ${round(memoryMb)} MB`,
      ),
    ],
    targets: [
      [
        "Relief within 2 s more than on one node",
        `${all.reliefS} s and ${one.reliefS} s`,
        all.reliefS <= one.reliefS + 2,
      ],
      ["Within its memory and its time", `${round(all.peakMb)} MB`, all.peakMb < MEMORY_MB && all.tookMs < 70_000],
      ["No light search cancelled", all.lightCancelled, all.lightCancelled === 0],
    ],
  };
}
