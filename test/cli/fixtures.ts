import { onTestFinished } from "vitest";
import { servedCluster } from "../fake/fixtures.js";
import { cli, startCli } from "../rig/cli.js";

/** Someone at a shell, and a cluster with one search of `api` that is a minute old. */
export async function operator(limits = "*=30s") {
  const served = await servedCluster();
  const env = { ES_URL: served.url, REAPER_LIMITS: limits };
  return {
    ...served,
    env,
    run: (args, extra, options) => cli(args, { ...env, ...extra }, options),
    start(args, terminal) {
      const running = startCli(args, env, terminal);
      onTestFinished(running.stop);
      return running;
    },
  };
}

/** The description of a search whose shape differs with `field`. */
export const searching = (indices, field = "message") =>
  `indices[${indices}], search_type[QUERY_THEN_FETCH], source[{"query":{"term":{${JSON.stringify(field)}:"x"}}}]`;

/** Two searches of `reports` hold both threads of each node. The older and more numerous ones of `web` wait. */
export async function storm(limits = "", waiting = 5) {
  const shell = await operator(limits);
  const { cluster } = shell;
  cluster.tasks.clear();
  cluster.threads = 2;
  const runaways = [1, 2].map((n) =>
    cluster.search(`{"service":"reports","n":${n}}`, { ageMs: 5000, description: searching("sales", "price") }),
  );
  const victims = Array.from({ length: waiting }, () => cluster.search("web", { ageMs: 9000 }));
  return { ...shell, runaways, victims };
}

export const keys = (...searches) => searches.map(({ key }) => key).sort();
