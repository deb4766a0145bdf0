import { chmodSync, cpSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { userInfo } from "node:os";
import { join } from "node:path";
import AdmZip from "adm-zip";
import { esqlModule, serverZip } from "./downloads.js";
import { send } from "./http.js";
import { cleanEnv, freePort, run, startService } from "./processes.js";
import { ES_6 } from "./releases.js";
import { findJava, makeTempDir } from "./tools.js";

/** The servers refuse to run as root. */
const NOBODY = userInfo().uid === 0 ? { uid: 65534, gid: 65534 } : undefined;

/**
 * Starts a throwaway node on loopback.
 * `prepare({ home, env })` may change the unpacked server, and returns what a client then needs: `scheme`, `ca`, `headers`.
 */
export async function startServer(release, { settings = {}, prepare, esql, ...java } = {}) {
  const zip = await serverZip(release);
  const dir = makeTempDir();
  const remove = () => rmSync(dir, { recursive: true, force: true, maxRetries: 5 });
  process.once("exit", remove);
  const home = unpack(zip, dir);
  if (esql) cpSync(await esqlModule(release), join(home, "modules/x-pack-esql"), { recursive: true });
  const env = javaEnv(release, dir, java);
  const { scheme = "http", ...client } = (await prepare?.({ home, env })) ?? {};
  const port = await freePort();
  const config = {
    "network.host": "127.0.0.1",
    "http.port": port,
    "transport.port": await freePort(),
    "discovery.type": "single-node",
    "cluster.routing.allocation.disk.threshold_enabled": false,
    // Enough threads that no search of a test waits in the queue behind another.
    "thread_pool.search.size": 32,
    ...(release === ES_6 && { "search.low_level_cancellation": true }),
    ...(readdirSync(join(home, "modules")).includes("x-pack-security") && { "xpack.security.enabled": false }),
    ...settings,
  };
  const lines = Object.entries(config).filter(([, value]) => value !== undefined);
  writeFileSync(
    join(home, `config/${release.product}.yml`),
    lines.map(([key, value]) => `${key}: ${JSON.stringify(value)}\n`).join(""),
  );
  if (NOBODY) await run("chown", ["-R", `${NOBODY.uid}:${NOBODY.gid}`, dir]);

  const pidFile = join(dir, "pid");
  let service;
  const url = `${scheme}://127.0.0.1:${port}`;
  const request = (method, path, options = {}) =>
    send(url + path, { method, ca: client.ca, ...options, headers: { ...client.headers, ...options.headers } });
  const server = {
    release,
    home,
    url,
    ca: client.ca,
    request,
    /** The answer's body; any status but success is an error. */
    async api(method, path, body) {
      const answer = await request(method, path, { body });
      if (answer.status >= 300)
        throw new Error(`${method} ${path} gave ${answer.status}: ${answer.text.slice(0, 1000)}`);
      return answer.body;
    },
    signal: (name) => process.kill(Number(readFileSync(pidFile, "utf8")), name),
    /** Kills it, and starts it again with its data. */
    async restart() {
      await service.stop();
      await start();
    },
    async stop() {
      await service.stop();
      process.off("exit", remove);
      remove();
    },
  };
  function start() {
    service = startService(join(home, "bin", release.product), ["-p", pidFile], { cwd: home, env, ...NOBODY });
    return service.ready(release.name, () => server.api("GET", "/_cluster/health?wait_for_status=yellow&timeout=1s"));
  }
  await start();
  return server;
}

/**
 * Nodes `node-0`, `node-1`, ... Only the first can be master, so any other can be frozen without an election.
 * With `coordinator`, the first holds no data.
 */
export async function startCluster(release, size, { settings = {}, coordinator, ...options } = {}) {
  const [first, others] = coordinator
    ? [{ "node.roles": ["master"] }, { "node.roles": ["data"] }]
    : [{}, { "node.master": false }];
  const seedPort = await freePort();
  const starts = Array.from({ length: size }, (_, index) =>
    startServer(release, {
      ...options,
      settings: {
        "node.name": `node-${index}`,
        "discovery.type": undefined,
        "discovery.seed_hosts": [`127.0.0.1:${seedPort}`],
        "cluster.initial_master_nodes": ["node-0"],
        "cluster.fault_detection.follower_check.timeout": "120s",
        ...(index === 0 ? { "transport.port": seedPort, ...first } : others),
        ...settings,
      },
    }),
  );
  const nodes = await Promise.all(starts);
  await nodes[0].api("GET", `/_cluster/health?wait_for_nodes=${size}&timeout=60s`);
  const { nodes: byId } = await nodes[0].api("GET", "/_nodes?filter_path=nodes.*.name");
  return nodes.map((node, index) => ({
    ...node,
    id: Object.keys(byId).find((id) => byId[id].name === `node-${index}`),
  }));
}

function unpack(zip, dir) {
  new AdmZip(zip).extractAllTo(dir);
  const home = join(dir, readdirSync(dir)[0]);
  for (const script of readdirSync(join(home, "bin"))) chmodSync(join(home, "bin", script), 0o755);
  for (const folder of ["logs", "plugins", "../tmp"]) mkdirSync(join(home, folder), { recursive: true });
  // Java 17 has no CMS collector, and the heap is set below.
  const options = join(home, "config/jvm.options");
  writeFileSync(options, readFileSync(options, "utf8").replace(/^(?:.*(?:ConcMarkSweep|CMS)|-Xm[sx]).*$/gm, ""));
  return home;
}

/** With the quick compiler alone, a server starts sooner and a slow search keeps a steady pace. */
function javaEnv({ product, java }, dir, { heapMb = 768, quickCompiler = true }) {
  const prefix = product === "opensearch" ? "OPENSEARCH" : "ES";
  return cleanEnv({
    JAVA_HOME: findJava(java),
    [`${prefix}_JAVA_HOME`]: findJava(java),
    [`${prefix}_TMPDIR`]: join(dir, "tmp"),
    [`${prefix}_JAVA_OPTS`]: `-Xms${heapMb}m -Xmx${heapMb}m -XX:-AlwaysPreTouch -XX:TieredStopAtLevel=${quickCompiler ? 1 : 4}`,
  });
}
