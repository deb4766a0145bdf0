import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { expect, it } from "vitest";
import { ROOT } from "./rig/tools.js";

const FUNCTION = "functions/reaper/";
const NOTICE = "functions/notice/";

/** Each folder of the function, with the others that it may import. The files beside them serve them all. */
const MAY_IMPORT = {
  search: [],
  rules: ["search"],
  engine: ["search", "rules"],
  settings: ["search", "rules"],
  connection: ["settings"],
  cluster: ["search", "connection"],
  report: ["search", "rules", "engine", "settings"],
  runs: ["search", "rules", "engine", "settings", "report"],
  doctor: ["search", "rules", "engine", "settings", "connection", "cluster", "runs"],
  "run.ts": ["engine", "settings", "cluster", "report"],
  "requests.ts": ["search", "engine", "cluster"],
  "driver.ts": ["rules", "engine"],
};
const ENTRIES = ["handler.ts", "index.ts"];

const sources = new Map(
  ["functions", "cli", "infra", "tag"]
    .flatMap((folder) => readdirSync(join(ROOT, folder), { recursive: true }).map((name) => join(folder, name)))
    .filter((path) => path.endsWith(".ts"))
    .map((path) => [path, readFileSync(join(ROOT, path), "utf8")]),
);

const namesIn = (path) =>
  [...sources.get(path).matchAll(/(?:\bfrom |^import |\bimport\()"([^"]+)"/gm)].map(([, name]) => name);
const importsOf = (path) =>
  namesIn(path)
    .filter((name) => name.startsWith(".") && name.endsWith(".js"))
    .map((name) => join(dirname(path), name.replace(/js$/, "ts")));
const edges = [...sources.keys()].flatMap((from) => importsOf(from).map((to) => ({ from, to })));

function isAllowed({ from, to }) {
  if (from.startsWith(NOTICE)) return to.startsWith(NOTICE) || to === `${FUNCTION}index.ts`;
  if (to.startsWith(NOTICE)) return from.startsWith("infra/") && to === `${NOTICE}index.ts`;
  if (!from.startsWith(FUNCTION))
    return to.split("/")[0] === from.split("/")[0] || (to === `${FUNCTION}index.ts` && !from.startsWith("tag"));
  const [user, used] = [from, to].map((path) => relative(FUNCTION, path).split("/")[0]);
  if (used === ".." || ENTRIES.includes(used)) return false;
  return ENTRIES.includes(user) || used === user || used.endsWith(".ts") || Boolean(MAY_IMPORT[user]?.includes(used));
}

it("has imports point one way, and cli/, infra/ and notices come in through the index", () => {
  expect(edges.length).toBeGreaterThan(200);
  expect(edges.filter((edge) => !isAllowed(edge))).toEqual([]);
});

it("has no cycle of imports", () => {
  let left = edges;
  for (let count; count !== left.length; left = left.filter(({ to }, _, all) => all.some(({ from }) => from === to)))
    count = left.length;
  expect(left).toEqual([]);
});

it("has no clock and no I/O in search/, rules/ and engine/", () => {
  const pure = [...sources.keys()].filter((path) => /^functions\/reaper\/(?:search|rules|engine)\//.test(path));
  const impure = /\bawait\b|Promise|Date\.now|new Date\(\)|performance\.|setTimeout|process\.|console\./;
  expect(pure.filter((path) => impure.test(sources.get(path)))).toEqual([]);
  expect(pure.flatMap(namesIn).filter((name) => /^node:(?!crypto)|clock|warn/.test(name))).toEqual([]);
});
