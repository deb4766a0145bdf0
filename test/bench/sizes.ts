import { setTimeout as sleep } from "node:timers/promises";
import { maxResponseBytes } from "../../functions/reaper/settings/lambda.js";
import { FakeCluster } from "../fake/cluster.js";
import { floodedCluster, largeListing, listingOfSize, WORST_SHAPES } from "../fake/large-listing.js";
import { fakeSecret } from "../fake/secrets-manager.js";
import { answerFor, listen } from "../fake/serve.js";
import { startLambda } from "../rig/lambda.js";
import { insist, spread } from "./stats.js";

const SIZES_MB = [256, 512, 1024];
const LIMIT_MS = 2000;
const POLICY = { REAPER_LIMITS: `api=${LIMIT_MS}ms, *=30s`, REAPER_OVERLOAD_LIMITS: "*=1s" };
const RUNAWAYS = 10;
/** Not a multiple of any pace of the reaper's, so that deadlines fall anywhere between its looks. */
const RUNAWAY_GAP_MS = 1370;
/** A watch keeps the last 5 s of an invocation for confirming and reporting. */
const WATCH_TIMEOUT_MS = RUNAWAYS * RUNAWAY_GAP_MS + LIMIT_MS + 8000;

const limitBytes = (memoryMb) => maxResponseBytes({ AWS_LAMBDA_FUNCTION_MEMORY_SIZE: String(memoryMb) });
const count = (value) => Math.round(value).toLocaleString("en");
const isListing = ({ url }) => url.startsWith("/_tasks?");
const isRefusal = ({ error, metrics }) => /was refused/.test(error?.message) && metrics.PassSucceeded === 0;

/**
 * One function of this size, and a cluster whose `listener` each measure sets. The address comes from a secret, so
 * that the AWS SDK takes the memory that it takes when deployed.
 */
async function startSized(memoryMb) {
  const sized = { memoryMb };
  const served = await listen((request, response) => sized.listener(request, response));
  const secret = await fakeSecret({ url: served.url });
  const lambda = await startLambda({ memoryMb, cpuShare: true });
  return Object.assign(sized, {
    invoke: (env = {}, remainingMs = undefined) => lambda.invoke({ ...POLICY, ...secret.env, ...env }, remainingMs),
    stop: () => Promise.all([lambda.stop(), secret.stop(), served.stop()]),
  });
}

/** Warm passes over a calm cluster. Undefined when the listing is refused as too large. */
async function passes(sized, searches, repeats) {
  const listing = largeListing(searches);
  const calm = answerFor(new FakeCluster());
  sized.listener = (request, response) => (isListing(request) ? response.end(listing) : calm(request, response));
  const times = [];
  for (let n = 0; n <= repeats; n++) {
    const result = await sized.invoke();
    if (listing.length > limitBytes(sized.memoryMb))
      return insist(isRefusal(result), "a large listing was not refused");
    insist(!result.error && result.metrics.SearchesRunning === searches, "a listing was not read");
    times.push(result.tookMs);
  }
  return times.slice(1);
}

/** For each runaway among 10,000 other tasks, the time from its limit until its cancel arrives. */
async function watching(sized) {
  const cluster = new FakeCluster();
  cluster.rawEntries = JSON.parse(largeListing(500)).tasks;
  sized.listener = answerFor(cluster);
  const invocation = sized.invoke({ REAPER_WATCH: "true" }, WATCH_TIMEOUT_MS);
  const runaways = [];
  while (runaways.length < RUNAWAYS) {
    runaways.push(cluster.search("api", { ageMs: 0 }));
    await sleep(RUNAWAY_GAP_MS);
  }
  const { error, audit, peakMb } = await invocation;
  insist(!error && audit.length === RUNAWAYS, "the watch did not cancel just the runaways");
  insist(
    audit.every(({ outcome }) => outcome === "stopped"),
    "a runaway did not stop",
  );
  return { lateMs: runaways.map(({ bornAt, cancelledAt }) => cancelledAt - bornAt - LIMIT_MS), peakMb };
}

/** A listing just over the size's limit. Then a whole minute's watch of `listing`, which is just under it. */
async function atTheLimit(sized, { searches, listing }) {
  const { listener } = floodedCluster(listing, Number.POSITIVE_INFINITY);
  const padding = Buffer.alloc(listing.length / 100, " ");
  // In pieces, so that it does not announce its length and must be read up to the limit.
  sized.listener = (request, response) =>
    isListing(request) ? response.write(listing, () => response.end(padding)) : listener(request, response);
  const refused = isRefusal(await sized.invoke());
  sized.listener = listener;
  const { metrics, peakMb } = await sized.invoke({ REAPER_WATCH: "true" });
  return { refused, searches, handled: metrics.PassSucceeded === 1 && metrics.SearchesOverdue === searches, peakMb };
}

async function measure(all) {
  const timed = [];
  for (const sized of all) {
    const small = await passes(sized, 500, 7);
    const watch = await watching(sized);
    timed.push({ memoryMb: sized.memoryMb, small, watch, large: await passes(sized, 5000, 3) });
  }
  // Made first, because the fakes answer nothing while this process builds one.
  const shape = WORST_SHAPES["searches of one task, not all ASCII"];
  const floods = all.map(({ memoryMb }) => listingOfSize(limitBytes(memoryMb) * 0.995, shape));
  // Together, since each takes a minute, and nothing is timed. Their shares add up to one core.
  const limits = await Promise.all(all.map((sized, n) => atTheLimit(sized, floods[n])));
  return timed.map((result, n) => ({ ...result, limit: limits[n] }));
}

export async function sizes() {
  const all = [];
  let results;
  try {
    for (const memoryMb of SIZES_MB) all.push(await startSized(memoryMb));
    results = await measure(all);
  } finally {
    await Promise.all(all.map((sized) => sized.stop()));
  }
  const each = (what, figure) => [what, ...results.map(figure)];
  const listed = (figure) => results.map(figure).join(", ");
  const peaks = listed(
    ({ memoryMb, limit }) => `${limit.handled ? count(limit.peakMb) : "failed"} of ${count(memoryMb)} MB`,
  );
  const [smallest] = results;
  return {
    title: "The function's size",
    columns: results.map(({ memoryMb }) => `${count(memoryMb)} MB`),
    rows: [
      each("A pass over 10,000 tasks", ({ small }) => spread(small)),
      each("A pass over 100,000 tasks", ({ large }) => (large ? spread(large) : "Refused as too large")),
      each("From a limit to the cancel, watching 10,000 tasks", ({ watch }) => spread(watch.lateMs)),
      each(
        "The largest listing accepted",
        ({ memoryMb, limit }) => `${limitBytes(memoryMb) / 2 ** 20} MB, or ${count(limit.searches)} tasks`,
      ),
      each("Peak memory with that listing", ({ limit }) => (limit.handled ? `${count(limit.peakMb)} MB` : "Failed")),
      each("Peak memory, watching 10,000 tasks", ({ watch }) => `${count(watch.peakMb)} MB`),
    ],
    targets: [
      [
        `A watch of 10,000 tasks fits in ${smallest.memoryMb} MB`,
        `${count(smallest.watch.peakMb)} MB at the peak`,
        smallest.watch.peakMb < smallest.memoryMb,
      ],
      [
        "The largest listing accepted is acted on within each size's memory",
        peaks,
        results.every(({ memoryMb, limit }) => limit.handled && limit.peakMb < memoryMb),
      ],
      [
        "A larger one is refused, with `PassSucceeded` 0",
        `At ${results.filter(({ limit }) => limit.refused).length} of ${results.length} sizes`,
        results.every(({ limit }) => limit.refused),
      ],
    ],
  };
}
