// npx tsx test/bench/profile-picture.ts, after a build. Profiles a flood on a real server, and draws docs/profile.png.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { openPage, startBrowser } from "../rig/browser.js";
import { CLI } from "../rig/cli.js";
import { startLogServer } from "../rig/log-server.js";
import { cleanEnv, run } from "../rig/processes.js";
import { OS_2 } from "../rig/releases.js";
import { QUERIES, sendAtRandom, sizeSenders } from "../rig/senders.js";
import { STARTER } from "../rig/starter.js";
import { makeTempDir, ROOT } from "../rig/tools.js";
import { Workload } from "../rig/workload.js";

/** In seconds. The reaper comes late, so that the picture shows the flood both without it and with it. */
const TIMES = { flood: 20, reaper: 40, floodEnds: 70, end: 90 };

const workload = new Workload(await startLogServer(OS_2));
const [cwd, browser] = [makeTempDir(), await startBrowser()];
try {
  const [web, untagged, reports] = await sizeSenders(workload, QUERIES.panels);
  const env = cleanEnv({ ES_URL: workload.server.url, REAPER_CLUSTER_NAME: "logs" });
  const send = async (senders, loads, from, until) => {
    await sleep(1000 * from);
    await sendAtRandom(workload, senders, loads, AbortSignal.timeout(1000 * (until - from)));
  };
  const reap = async () => {
    await sleep(1000 * TIMES.reaper);
    const options = { cwd, env: { ...env, ...STARTER, REAPER_PROFILE: "true" }, stdio: "inherit" };
    const timeout = 1000 * (TIMES.end - TIMES.reaper);
    await once(spawn(process.execPath, [CLI, "reap", "--watch", "--json"], { ...options, timeout }), "close");
  };
  await Promise.all([
    run(process.execPath, [CLI, "profile", "--for", `${TIMES.end}s`, "--html", "page.html"], { cwd, env }),
    send([web, reports], [0.15, 0.12], 0, TIMES.end),
    send([{ ...untagged, most: 40 }], [1.6], TIMES.flood, TIMES.floodEnds),
    reap(),
  ]);
  const { page } = await openPage(browser, join(cwd, "page.html"), { viewport: { width: 1000, height: 700 } });
  await page.addStyleTag({ content: "#span, main > p:last-child { display: none }" });
  await page.locator("main").screenshot({ path: join(ROOT, "docs/profile.png") });
  console.error(`The page is in ${cwd}.`);
} finally {
  await Promise.all([browser.close(), workload.server.stop()]);
}
