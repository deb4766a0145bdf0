import fc from "fast-check";
import { expect, it } from "vitest";
import { judgeAge } from "../../functions/reaper/rules/verdict.js";
import { readSettings } from "../../functions/reaper/settings/index.js";

// The rules of the first release are written out here a second time, with none of the product's code.

const MS = { "5s": 5000, "1m": 60_000, "1h": 3_600_000, never: Infinity };
const KINDS = ["search", "scroll", "ppl"];
/** Each header, with the caller and the `team` field that the first release read from it. */
const SENDERS = [
  {},
  { header: "api", caller: "api" },
  { header: '{"service":"reports","team":"x"}', caller: "reports", team: "x" },
  { header: "1;kibana:application:dashboards:d", caller: "kibana:dashboards" },
  { header: "1;kibana:dashboard:dashboards:d", caller: "kibana:dashboard", secondName: "kibana:dashboards" },
  { header: "1;kibana:task%20manager:run%20alerting%3Asiem:t", caller: "kibana:task manager" },
  { header: "1;kibana:task%20manager:run%20report%3Aexecute:t", caller: "kibana:task manager" },
];
const CALLERS = [
  "*",
  "api",
  "*report*",
  "kibana:*",
  "kibana:dashboard",
  "kibana:dashboards",
  "kibana:task manager",
  "kibana:*alerting*",
  "kibana:task manager:*",
];
const INDEX_PATTERNS = ["*", "ledger-*", "logs", "eu:*", ".ds-*", "partial-*"];
const INDICES = [
  "ledger-1",
  "logs",
  "eu:logs",
  "eu:ledger-1",
  ".ds-logs-000001",
  "<ledger-{now/d}>",
  "partial-.ds-ledger-eu-000002",
];

const glob = (pattern, text) => new RegExp(`^${pattern.replaceAll(".", "\\.").replaceAll("*", ".*")}$`).test(text);
const anyGlob = (patterns, text) => patterns.some((pattern) => glob(pattern, text));
const covers = (wide = ["*"], narrow = ["*"]) => narrow.every((pattern) => anyGlob(wide, pattern));

function wasAccepted({ rules, limits, untagged }) {
  const hides = (earlier, later) =>
    (earlier.untagged || !later.untagged) &&
    covers(earlier.caller, later.caller) &&
    (!earlier.kind || later.kind?.every((kind) => earlier.kind.includes(kind))) &&
    covers(earlier.index, later.limit === "never" && earlier.limit !== "never" ? undefined : later.index) &&
    (!earlier.tag || later.tag);
  const isSound = (rule, place) =>
    !(rule.untagged && (rule.tag || (rule.caller && !rule.caller.includes("*")))) &&
    !rules.slice(0, place).some((earlier) => hides(earlier, rule));
  return rules.every(isSound) && (rules.length + limits.length > 0 || untagged !== "never");
}

function wasCancelled({ rules, limits, untagged }, { sender, kind, indices, ageMs }, callers = [sender.caller]) {
  const literals = (pattern) => pattern.replaceAll("*", "").length;
  const bestFirst = limits.toSorted(
    ([a, limitA], [b, limitB]) =>
      a.includes("*") - b.includes("*") || literals(b) - literals(a) || MS[limitB] - MS[limitA],
  );
  const all = sender.header ? [...rules, ...bestFirst.map(([caller, limit]) => ({ caller: [caller], limit }))] : rules;
  for (const rule of all) {
    const isForCaller = !rule.caller || callers.some((caller) => anyGlob(rule.caller, caller));
    if (!(sender.header ? isForCaller && (!rule.tag || sender.team) : rule.untagged)) continue;
    if (rule.kind && !rule.kind.includes(kind)) continue;
    if (rule.index && !indices) return false;
    const isNamed = (index) => anyGlob(rule.index, index);
    if (rule.index && !(rule.limit === "never" ? indices.some(isNamed) : indices.every(isNamed))) continue;
    return !rule.dryRun && ageMs > MS[rule.limit];
  }
  return !sender.header && ageMs > MS[untagged];
}

const one = (values) => fc.constantFrom(...values);
const some = (values) => fc.uniqueArray(one(values), { minLength: 1, maxLength: 2 });
const maybe = (arbitrary) => fc.oneof(fc.constant(undefined), arbitrary);
const limit = one(Object.keys(MS));
const rule = fc.record({
  limit,
  caller: maybe(some(CALLERS)),
  index: fc.option(some(INDEX_PATTERNS), { nil: undefined, freq: 3 }),
  kind: maybe(maybe(some(KINDS))),
  tag: one([undefined, undefined, undefined, undefined, { team: "x" }]),
  untagged: one([undefined, undefined, false, true]),
  dryRun: one([false, false, true]),
});
const policies = fc.record({
  rules: fc.array(rule, { maxLength: 4 }),
  limits: fc.uniqueArray(fc.tuple(one(CALLERS), limit), { selector: ([caller]) => caller, maxLength: 4 }),
  untagged: limit,
});
const search = fc.record({
  sender: one(SENDERS),
  kind: one(KINDS),
  outerKinds: one([[], [], ["ppl"]]),
  indices: fc.option(some(INDICES), { nil: undefined, freq: 8 }),
  shardIndices: maybe(some(INDICES)),
  ageMs: one([2000, 30_000, 600_000, 86_400_000]),
});

function read({ rules, limits, untagged }) {
  const env = {
    REAPER_RULES: JSON.stringify(rules.map((written, place) => ({ name: `rule ${place}`, ...written }))),
    REAPER_LIMITS: limits.map((pair) => pair.join("=")).join(),
    REAPER_UNTAGGED_LIMIT: untagged,
  };
  return readSettings(env, { cluster: false }).policy;
}

function isCancelled(policy, { sender, kind, outerKinds, indices, shardIndices, ageMs }) {
  const top = { id: "n:1", opaqueId: sender.header, runningMs: ageMs };
  const found = { top, tasks: [top], kind, outerKinds, owner: { is: "none" } };
  const { verdict, rule } = judgeAge(found, policy, new Map([["n:1", indices]]), shardIndices);
  return verdict === "overdue" && !rule.dryRun;
}

it("accepts every policy of the first release, and cancels no more, the dashboard's second name aside", () => {
  const seen = { cancelled: 0, newlySpared: 0, unchanged: 0 };
  const property = fc.property(policies, fc.array(search, { minLength: 30, maxLength: 30 }), (written, searches) => {
    fc.pre(wasAccepted(written));
    const policy = read(written);
    for (const given of searches) {
      const { header, caller, secondName } = given.sender;
      const [before, now] = [wasCancelled(written, given), isCancelled(policy, given)];
      if (now) expect(before || (secondName && wasCancelled(written, given, [caller, secondName]))).toBe(true);
      const hasOneName = header && !/kibana:(?:task|dashboard:)/.test(header) && given.outerKinds.length === 0;
      const isPlain = hasOneName && (given.indices ?? []).every((index) => /^(?:ledger-1|logs)$/.test(index));
      if (isPlain) expect(now).toBe(before);
      seen.cancelled += Number(now);
      seen.newlySpared += Number(before && !now);
      seen.unchanged += Number(isPlain === true && now);
    }
  });
  fc.assert(property, { seed: 20261221, numRuns: 1500 });
  for (const count of Object.values(seen)) expect(count).toBeGreaterThan(300);
});
