// Servers and modules that are published only as jars, put together as their zips would have them.
import { cpSync, mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import AdmZip from "adm-zip";
import { run } from "./processes.js";
import { findJava, ROOT } from "./tools.js";

const LAUNCHER = join(ROOT, "test/rig/elasticsearch-9");
/** The server or x-pack-core has these already, and refuses a second copy. */
const IN_THE_SERVER = /^(?:lucene-core|hppc|jcodings|joni|elasticsearch-grok|slf4j|commons-codec)-/;

export function maven({ java }, cwd, ...args) {
  // Maven runs too briefly to gain from the optimizing compiler.
  const MAVEN_OPTS = `-XX:TieredStopAtLevel=1 ${process.env.MAVEN_OPTS ?? ""}`;
  return run("mvn", ["-B", "-q", ...args], { cwd, env: { ...process.env, JAVA_HOME: findJava(java), MAVEN_OPTS } });
}

/** Copies `artifacts` of the release, each as `group:name`, into `dir` with all that they need. */
async function copyJars(release, draft, artifacts, dir) {
  // This one is not published, and only a few of ES|QL's geographic functions need it.
  const exclusion = "<exclusion><groupId>*</groupId><artifactId>elasticsearch-h3</artifactId></exclusion>";
  const named = (group, name) =>
    `<groupId>${group}</groupId><artifactId>${name}</artifactId><version>${release.version}</version>`;
  const dependencies = artifacts.map(
    (artifact) => `<dependency>${named(...artifact.split(":"))}<exclusions>${exclusion}</exclusions></dependency>`,
  );
  writeFileSync(
    join(draft, "pom.xml"),
    `<project><modelVersion>4.0.0</modelVersion>${named("rig", "rig")}<dependencies>${dependencies.join("")}</dependencies></project>`,
  );
  await maven(release, draft, "dependency:copy-dependencies", "-DincludeScope=runtime", `-DoutputDirectory=${dir}`);
}

function describeModule(dir, { version, java }, name, properties) {
  const all = { name, description: name, version, "elasticsearch.version": version, "java.version": java[0] };
  const lines = Object.entries({ ...all, ...properties }).map(([key, value]) => `${key}=${value}\n`);
  writeFileSync(join(dir, "plugin-descriptor.properties"), lines.join(""));
}

/** Elasticsearch 9, with the HTTP transport as its only module. */
export async function zipFromJars(release, draft, zipPath) {
  const home = join(draft, "home");
  const [lib, transport] = [join(home, "lib"), join(home, "modules/transport-netty4")];
  await copyJars(release, draft, ["org.elasticsearch:elasticsearch", "org.elasticsearch.plugin:transport-netty4"], lib);
  for (const dir of [transport, join(home, "config")]) mkdirSync(dir, { recursive: true });
  for (const jar of readdirSync(lib).filter((name) => /netty|ssl-config/.test(name)))
    renameSync(join(lib, jar), join(transport, jar));
  describeModule(transport, release, "transport-netty4", {
    classname: "org.elasticsearch.transport.netty4.Netty4Plugin",
  });
  const javac = join(findJava(release.java), "bin/javac");
  await run(javac, ["-proc:none", "-cp", join(lib, "*"), "-d", lib, join(LAUNCHER, "StartNode.java")]);
  cpSync(join(LAUNCHER, "elasticsearch"), join(home, "bin/elasticsearch"));
  writeFileSync(join(home, "config/jvm.options"), "");
  const zip = new AdmZip();
  zip.addLocalFolder(home, "elasticsearch");
  zip.writeZip(zipPath);
}

/** The folder of the module `x-pack-esql`. */
export async function esqlFromJars(release, draft) {
  const dir = join(draft, "x-pack-esql");
  const artifacts = ["x-pack-esql", "x-pack-esql-core"].map((name) => `org.elasticsearch.plugin:${name}`);
  await copyJars(release, draft, artifacts, dir);
  for (const jar of readdirSync(dir).filter((name) => IN_THE_SERVER.test(name))) rmSync(join(dir, jar));
  describeModule(dir, release, "x-pack-esql", {
    classname: "org.elasticsearch.xpack.esql.plugin.EsqlPlugin",
    "extended.plugins": "x-pack-core",
  });
  return dir;
}
