import { createHash } from "node:crypto";
import { existsSync, mkdtempSync, readFileSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { esqlFromJars, maven, zipFromJars } from "./jars.js";
import { run } from "./processes.js";
import { ES_9 } from "./releases.js";
import { cacheDir, findJava, findPython, needCommand, ROOT } from "./tools.js";

/** Makes `name` in the cache once. `make` fills a draft folder, so a download that is cut short leaves nothing behind. */
export async function cached(name, make) {
  const path = join(cacheDir(), name);
  if (existsSync(path)) return path;
  const draft = mkdtempSync(join(cacheDir(), "draft-"));
  try {
    renameSync(await make(draft), path);
  } catch (error) {
    // Another process may have got there first.
    if (!existsSync(path)) throw error;
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return path;
}

export function needServerTools(release) {
  findJava(release.java);
  needCommand("mvn", "Maven", "apt install maven, or brew install maven");
}

/** The real server with its launch scripts, as both projects publish it for testing plugins. */
export function serverZip(release) {
  const { product, version } = release;
  const name = `${product}-${version}.zip`;
  return cached(name, async (draft) => {
    const artifact = `org.${product}.distribution.integ-test-zip:${product}:${version}:zip`;
    if (release === ES_9) await zipFromJars(release, draft, join(draft, name));
    else await maven(release, draft, "dependency:copy", `-Dartifact=${artifact}`, `-DoutputDirectory=${draft}`);
    return join(draft, name);
  });
}

export const esqlModule = (release) => cached(`esql-${release.version}`, (draft) => esqlFromJars(release, draft));

/** The Node that Lambda runs the bundle on. */
export async function lambdaNode() {
  if (process.versions.node.startsWith("24.")) return process.execPath;
  const arm = process.platform === "darwin" && process.arch === "arm64";
  const name = `node-${arm ? "bin-" : ""}${process.platform}-${process.arch}`;
  const dir = await cached(`${name}-24`, async (draft) => {
    await run("npm", ["install", "--prefix", draft, "--ignore-scripts", `${name}@24`], { cwd: draft });
    return join(draft, "node_modules", name);
  });
  return join(dir, "bin/node");
}

/** A Python that has LocalStack. */
export async function localStackPython() {
  const requirements = join(ROOT, "test/rig/localstack/requirements.txt");
  const hash = createHash("sha256").update(readFileSync(requirements)).digest("hex").slice(0, 8);
  const dir = await cached(`localstack-${hash}`, async (draft) => {
    await run(findPython(), ["-m", "venv", join(draft, "venv")]);
    await run(join(draft, "venv/bin/python"), ["-m", "pip", "install", "--quiet", "--no-compile", "-r", requirements], {
      env: process.env,
    });
    return join(draft, "venv");
  });
  return join(dir, "bin/python");
}

/** A folder whose `node_modules` holds OpenSearch's JavaScript client. */
export function openSearchJsClient() {
  const version = "3.9.0";
  return cached(`opensearch-js-${version}`, async (draft) => {
    const dir = join(draft, "client");
    await run("npm", ["install", "--prefix", dir, "--ignore-scripts", `@opensearch-project/opensearch@${version}`], {
      cwd: draft,
    });
    return dir;
  });
}

/** A Python that has both projects' clients. */
export async function clientsPython() {
  const clients = ["elasticsearch==8.19.3", "opensearch-py==3.2.0"];
  const dir = await cached(clients.join("-").replaceAll("==", "-"), async (draft) => {
    await run(findPython(), ["-m", "venv", join(draft, "venv")]);
    await run(join(draft, "venv/bin/python"), ["-m", "pip", "install", "--quiet", ...clients], { env: process.env });
    return join(draft, "venv");
  });
  return join(dir, "bin/python");
}
