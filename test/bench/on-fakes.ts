import { rmSync } from "node:fs";
import { join } from "node:path";
import { MEMORY_MB } from "../../infra/sizes.js";
import { bundle } from "../../scripts/bundle.js";
import { FakeCluster } from "../fake/cluster.js";
import { largeListing } from "../fake/large-listing.js";
import { answerFor, listen } from "../fake/serve.js";
import { BUNDLE, invokeOnce, LAMBDA_HEAP, startLambda } from "../rig/lambda.js";
import { makeTempDir, ROOT } from "../rig/tools.js";
import { insist, median, pick, round, sideBySide, spread } from "./stats.js";

const LIMITS = { REAPER_LIMITS: "service-1=1m, service-2*=5m, *=30s" };

export async function largeCluster() {
  const listings = { "/small": largeListing(500), "/large": largeListing(5000) };
  let requests = 0;
  const { url, stop } = await listen((request, response) => {
    requests += 1;
    response.end(listings[request.url.slice(0, 6)]);
  });
  const [reaper, bare] = await Promise.all(
    [BUNDLE, join(ROOT, "test/bench/bare-get.mjs")].map((file) => startLambda({ bundle: file, nodeArgs: LAMBDA_HEAP })),
  );
  const arm = (lambda, path, searches) => async () => {
    requests = 0;
    const result = await lambda.invoke({ ...LIMITS, ES_URL: url + path });
    insist(!result.error && result.metrics?.SearchesRunning === searches, "a listing was not read");
    return { ...result, requests };
  };
  const results = await sideBySide(15, {
    "A pass, 100,000 tasks": arm(reaper, "/large", 5000),
    "GET and JSON.parse, 100,000 tasks": arm(bare, "/large", undefined),
    "A pass, 10,000 tasks": arm(reaper, "/small", 500),
  });
  await Promise.all([reaper.stop(), bare.stop(), stop()]);
  const [large, plain, small] = Object.values(pick(results, "tookMs")).map(median);
  const [passes] = Object.values(results);
  const [mostRequests, peakMb] = ["requests", "peakMb"].map((field) =>
    Math.round(Math.max(...passes.map((run) => run[field]))),
  );
  return {
    title: "A pass with nothing overdue",
    times: pick(results, "tookMs"),
    facts: [["Peak memory of the passes over 100,000 tasks", `${peakMb} MB`]],
    targets: [
      ["At most 1.5 times the bare request", `${(large / plain).toFixed(2)} times`, large <= 1.5 * plain],
      ["At most 12 times the pass over 10,000 tasks", `${(large / small).toFixed(1)} times`, large <= 12 * small],
      ["One request", String(mostRequests), mostRequests === 1],
      [`Within ${MEMORY_MB} MB`, `${peakMb} MB at the peak`, peakMb < MEMORY_MB],
    ],
  };
}

export async function flood() {
  const lambda = await startLambda();
  const results = await sideBySide(5, {
    "Listed, cancelled and confirmed": async () => {
      const cluster = new FakeCluster();
      for (let n = 0; n < 500; n++) cluster.search("api", { shards: 19 });
      const { url, stop } = await listen(answerFor(cluster, 20));
      const { audit, tookMs } = await lambda.invoke({ ...LIMITS, ES_URL: url }).finally(stop);
      insist(audit.filter(({ outcome }) => outcome === "stopped").length === 500, "not all 500 stopped");
      return {
        tookMs,
        listings: cluster.sent("list").length,
        each: (cluster.requests.length - cluster.sent("list").length) / 500,
      };
    },
  });
  await lambda.stop();
  const [slowestMs, each, listings] = ["tookMs", "each", "listings"].map((field) =>
    Math.max(...Object.values(pick(results, field))[0]),
  );
  return {
    title: "500 overdue searches of 20 tasks, 20 ms per request",
    times: pick(results, "tookMs"),
    facts: [["Requests, at most", `${round(each)} for each search, and ${listings} listings`]],
    targets: [
      ["All confirmed in 5 s", `${(slowestMs / 1000).toFixed(1)} s at worst`, slowestMs <= 5000],
      [
        "At most 2 requests per search, plus listings",
        `${each.toFixed(2)} and ${listings} listings at most`,
        each <= 2,
      ],
    ],
  };
}

export async function coldStart() {
  const dir = makeTempDir();
  await bundle(join(ROOT, "test/bench/libraries-only.ts"), join(dir, "index.mjs"));
  let firstRequestAt;
  const { url, stop } = await listen((_, response) => {
    firstRequestAt ??= performance.now();
    response.end('{"tasks":[]}');
  });
  const arm = (file) => async () => {
    firstRequestAt = undefined;
    const startedAt = performance.now();
    insist(!(await invokeOnce({ ...LIMITS, ES_URL: url }, { bundle: file })).error, "a cold start failed");
    return firstRequestAt - startedAt;
  };
  const times = await sideBySide(101, {
    "The bundle": arm(BUNDLE),
    "Its libraries alone": arm(join(dir, "index.mjs")),
  });
  await stop();
  rmSync(dir, { recursive: true });
  const [ours, theirs] = Object.values(times).map(median);
  return {
    title: "Cold start to the first request",
    times,
    targets: [["At most 1.2 times the libraries alone", `${(ours / theirs).toFixed(2)} times`, ours <= 1.2 * theirs]],
  };
}

export async function idleWatch() {
  const minute = async () => {
    const cluster = new FakeCluster();
    const { url, stop } = await listen(answerFor(cluster));
    const { tookMs } = await invokeOnce({ REAPER_LIMITS: "*=30s", REAPER_WATCH: "true", ES_URL: url }).finally(stop);
    return { seconds: tookMs / 1000, listings: cluster.requests.length };
  };
  const runs = await Promise.all([minute(), minute(), minute()]);
  const seconds = runs.map((run) => run.seconds);
  const most = Math.max(...runs.map(({ listings }) => listings));
  return {
    title: "An idle watch with a 30 s limit",
    facts: [
      ["Length of the invocation", spread(seconds, "s")],
      ["Listings, at most", most],
    ],
    targets: [["At most 5 listings a minute", String(most), most <= 5]],
  };
}
