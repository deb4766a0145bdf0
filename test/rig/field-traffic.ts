import { lookUpUser, tenantPanel } from "./field-storms.js";
import { DAY, DAYS, LOG_END, logLine } from "./logs.js";
import { seeded } from "./random.js";
import { isWhole } from "./workload.js";

const RUNAWAY_SECONDS = 3;
const MOST_ROUNDS = 6;
/** Of every ten healthy searches, these have the runaways' shape. */
const LOOKALIKE_TURNS = [2, 5, 8];

const send = (workload, { tag, path, body }) => workload.send(tag, path, body);

async function timeMs(workload, requests) {
  const answers = await Promise.all(requests.map((request) => send(workload, request)));
  const failed = answers.find((answer) => !isWhole(answer));
  if (failed) throw new Error(`A search failed on the calm server: ${failed.status} ${failed.text.slice(0, 1000)}`);
  return Math.max(...answers.map(({ tookMs }) => tookMs));
}

/** Grows the lightest runaway of a storm until it takes `seconds` on the calm server, `together` at a time. */
export async function sizeRunaways(workload, kind, { seconds = RUNAWAY_SECONDS, together = 1 } = kind.sizing ?? {}) {
  const lightest = { ...seeded(0), between: (least) => least };
  const time = (size) =>
    timeMs(
      workload,
      Array.from({ length: together }, () => kind.runaway(lightest, size)),
    );
  let size = kind.firstSize;
  // The first search also pays for compiling code and for filling caches.
  await time(size);
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const runawayMs = await time(size);
    if (runawayMs >= seconds * 1000) return { size, runawayMs };
    size = Math.ceil((1.1 * size * seconds * 1000) / runawayMs);
  }
  throw new Error(`No runaway took ${seconds} s on ${workload.server.release.name}`);
}

/** Warms the server to a storm's healthy searches, and gives the times of some of the runaways' shape. */
export async function timeHealthy(workload, kind, size) {
  const random = seeded(1);
  const times = [];
  for (let n = 0; n < 16; n++) {
    await timeMs(workload, [(kind.plain ?? lookUpUser)(random)]);
    times.push(await timeMs(workload, [kind.healthy(random, size)]));
  }
  return times.slice(8);
}

/** Adds lines for one more tenant, until its panel takes `ms` on the calm server. Returns that panel and its time. */
export async function addTenant(workload, size, ms) {
  const random = seeded(2);
  const panel = () => tenantPanel(random, size, "initech");
  for (let batch = 0; batch < 100; batch++) {
    const line = () => `{"index":{}}\n${logLine(random, LOG_END - random.below(DAYS * DAY), "initech")}\n`;
    await workload.server.api("POST", "/logs/_bulk?refresh=true", Array.from({ length: 2000 }, line).join(""));
    // The quicker of two, since the first pays for the new segment.
    const tookMs = Math.min(await timeMs(workload, [panel()]), await timeMs(workload, [panel()]));
    if (tookMs >= ms) return { panel, tookMs };
  }
  throw new Error(`No tenant's panel took ${ms} ms on ${workload.server.release.name}`);
}

let storms = 0;

/** The `traffic` of a `storm`. Until `lookalikesFromSecond`, every healthy search looks up a user. One in ten is a `neighbour`. */
export function fieldTraffic(workload, kind, size, { lookalikesFromSecond = 0, neighbour, index = "logs" } = {}) {
  // Each storm has values of its own, or the query cache would answer the runaways of a second one.
  const random = seeded(100 + storms++);
  const isLookalike = (n) => n >= 10 * lookalikesFromSecond && LOOKALIKE_TURNS.includes(n % 10);
  const sendTo = (request) => send(workload, { ...request, path: request.path.replace("/logs/", `/${index}/`) });
  return {
    isLookalike,
    healthy(n) {
      if (neighbour && n % 10 === 0) return sendTo(neighbour());
      return sendTo(isLookalike(n) ? kind.healthy(random, size) : (kind.plain ?? lookUpUser)(random));
    },
    async runaway(n) {
      const request = kind.runaway(random, size, n);
      const first = await sendTo(request);
      let last = first;
      for (let retry = 0; retry < (kind.retries ?? 0) && last.status > 0 && !isWhole(last); retry++)
        last = await sendTo(request);
      return { ...last, sentAt: first.sentAt, tookMs: last.sentAt + last.tookMs - first.sentAt };
    },
  };
}
