import { spawn } from "node:child_process";
import { cpSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { afterAll, beforeAll, expect, it, onTestFinished } from "vitest";
import manifest from "../../package.json" with { type: "json" };
import { needServerTools } from "../rig/downloads.js";
import { invokeOnce } from "../rig/lambda.js";
import { cleanEnv, meanwhile, run } from "../rig/processes.js";
import { OS_2 } from "../rig/releases.js";
import { startServer } from "../rig/server.js";
import { FOUR_THREADS } from "../rig/storm.js";
import { describeWith } from "../rig/suite.js";
import { makeTempDir, needCommand, ROOT } from "../rig/tools.js";
import { every } from "../rig/workload.js";
import { useServers } from "../servers/fixtures.js";

const APP = `
import { App, Duration, Stack } from "aws-cdk-lib";
import { Vpc } from "aws-cdk-lib/aws-ec2";
import { Role, ServicePrincipal } from "aws-cdk-lib/aws-iam";
import { Key } from "aws-cdk-lib/aws-kms";
import { LogGroup } from "aws-cdk-lib/aws-logs";
import { Domain, EngineVersion } from "aws-cdk-lib/aws-opensearchservice";
import { SearchReaper } from "search-reaper";
import { tag } from "search-reaper/tag";

const app = new App({ outdir: "out" });
const reaper = new SearchReaper(new Stack(app, "Mine"), "Reaper", { limits: { api: Duration.seconds(1) } });
const stack = new Stack(app, "Platform");
const vpc = new Vpc(stack, "Vpc");
const full = new SearchReaper(stack, "Reaper", {
  overloadLimits: { api: Duration.seconds(1) },
  vpc,
  domain: new Domain(stack, "Domain", { version: EngineVersion.OPENSEARCH_2_19, vpc }),
  role: new Role(stack, "Role", { assumedBy: new ServicePrincipal("lambda.amazonaws.com") }),
  logGroup: new LogGroup(stack, "Logs"),
  encryptionKey: new Key(stack, "Key"),
  memorySize: 256,
});
const template = JSON.stringify(app.synth().getStackByName("Platform").template);
const alarmsGetThrough = template.split('"cloudwatch.amazonaws.com"').length === 3;
console.log(tag("api"), reaper.metricSearchesStuck().metricName, full.schedule.node.id, alarmsGetThrough);

// @ts-expect-error The props are typed, and not "any".
export const wrong = () => new SearchReaper(app, "Wrong", { dryRun: "yes" });
`;

/** A copy of the working tree as a clone would have it: nothing installed, nothing built. */
async function bareCopy(dir) {
  const files = (
    await run("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"], { cwd: ROOT })
  ).split("\0");
  for (const file of files.filter((name) => name && existsSync(join(ROOT, name))))
    cpSync(join(ROOT, file), join(dir, file));
  return dir;
}

async function tarball(dir) {
  const [{ filename, files }] = JSON.parse(
    await run("npm", ["pack", "--json", "--pack-destination", dir], { cwd: ROOT }),
  );
  expect(files.map(({ path }) => path).sort()).toEqual([
    "LICENSE",
    "README.md",
    "deploy/alerts.test.yml",
    "deploy/alerts.yml",
    "deploy/kubernetes.yml",
    "deploy/search-reaper@.service",
    "dist/NOTICES.txt",
    "dist/cli.mjs",
    "dist/index.cjs",
    "dist/notice/index.mjs",
    "dist/reaper/index.mjs",
    "dist/tag.cjs",
    "dist/types/infra/index.d.ts",
    "dist/types/infra/props.d.ts",
    "dist/types/infra/search-reaper.d.ts",
    "dist/types/package.json",
    "dist/types/tag/index.d.ts",
    "package.json",
  ]);
  return join(dir, filename);
}

async function gitUrl(dir) {
  const cwd = await bareCopy(dir);
  const identity = ["-c", "user.name=test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false"];
  for (const args of [["init"], ["add", "."], ["commit", "-m", "copy"]])
    await run("git", [...identity, ...args], { cwd });
  return `git+file://${cwd}`;
}

/** A new project under `dir` that has the package from `source`, and its oldest or newest peers. */
async function install(dir, age, source) {
  const [cwd, from] = ["project-", "source-"].map((prefix) => mkdtempSync(join(dir, prefix)));
  writeFileSync(join(cwd, "package.json"), "{}");
  const peers = Object.entries(manifest.peerDependencies).map(
    ([name, range]) => `${name}@${age === "oldest" ? range.slice(1) : range}`,
  );
  const types = `@types/node@${manifest.devDependencies["@types/node"].slice(1)}`;
  await run("npm", ["install", "--prefer-offline", await source(from), ...peers, types], { cwd });
  return cwd;
}

const INSTALLS = [
  ["npm pack", "oldest", tarball],
  ["a git URL", "newest", gitUrl],
];

describeWith(
  () => [needServerTools(OS_2), needCommand("git", "git", "apt install git")],
  "the package",
  () => {
    const projects = {};
    let dir;
    // An install keeps one core busy at most, so both run while the server starts.
    beforeAll(() => {
      dir = makeTempDir();
      for (const [, age, source] of INSTALLS) projects[age] = meanwhile(() => install(dir, age, source));
    });
    afterAll(async () => {
      await Promise.allSettled(Object.values(projects));
      rmSync(dir, { recursive: true, force: true });
    });
    const rig = useServers(() => startServer(OS_2, { settings: FOUR_THREADS }));

    it.each(INSTALLS)(
      "installs from %s beside the %s peers, and its CLI, construct and tag helper work",
      async (_, age) => {
        const { server, workload } = rig;
        const cwd = await projects[age];

        // As `cdk init` makes it, in CommonJS, and as an ES module.
        for (const file of ["app.cts", "app.mts"]) writeFileSync(join(cwd, file), APP);
        const flags = ["--strict", "--module", "node16", "--types", "node", "--target", "es2022"];
        await run(join(ROOT, "node_modules/.bin/tsc"), [...flags, "app.cts", "app.mts"], { cwd });
        for (const file of ["app.cjs", "app.mjs"])
          expect(await run(process.execPath, [file], { cwd })).toBe('{"service":"api"} SearchesStuck Schedule true\n');

        const sent = workload.search("api", { seconds: 16 });
        await workload.running(1);
        const env = { ES_URL: server.url, REAPER_LIMITS: "api=1s" };
        expect(
          await run(join(cwd, "node_modules/.bin/search-reaper"), ["plan"], { cwd, env: cleanEnv(env) }),
        ).toContain("1 overdue");
        const asset = readdirSync(join(cwd, "out")).find((name) => name.startsWith("asset."));
        expect((await invokeOnce(env, { bundle: join(cwd, "out", asset, "index.mjs") })).audit).toMatchObject([
          { outcome: "stopped" },
        ]);
        expect((await sent).text).toContain("cancelled");
      },
    );

    it.each(INSTALLS)("ends a storm and draws its profile, installed from %s", async (_, age) => {
      const { server, workload } = rig;
      const cwd = await projects[age];
      const env = cleanEnv({ ES_URL: server.url, REAPER_OVERLOAD_LIMITS: "api=1s", REAPER_PROFILE: "true" });
      const command = join(cwd, "node_modules/.bin/search-reaper");
      const service = spawn(command, ["reap", "--watch", "--json"], { cwd, env, stdio: ["ignore", "pipe", "ignore"] });
      onTestFinished(() => service.kill());
      const log = text(service.stdout);
      const runaways = await every(500, 8, () => workload.search("api", { seconds: 8 }));
      expect(runaways.filter((answer) => answer.text.includes("cancelled")).length).toBeGreaterThanOrEqual(6);
      service.kill();

      const printed = await run(command, ["profile", "--from", "-", "--html", "page.html"], { cwd, input: await log });
      expect(printed).toMatch(/^api +\d+%/m);
      expect(readFileSync(join(cwd, "page.html"), "utf8")).toMatch(/"caller":"api".*uplot/s);
    });
  },
);
