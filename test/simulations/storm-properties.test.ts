// SEEDS=10000 tries more scenarios. FIRST_SEED=123 SEEDS=1 plays one again.
import { beforeAll, expect, it } from "vitest";
import { lineOf } from "./simulator/index.js";
import { AFTERMATH_MS, mayClear, play } from "./simulator/play.js";
import { scenarioOf } from "./simulator/scenario.js";

const SEEDS = Number(process.env.SEEDS ?? 500);
const FIRST_SEED = Number(process.env.FIRST_SEED ?? 1);
/** A few seeds need not hold a case of every kind. */
const ENOUGH_SEEDS = 200;

const named = ({ top, spec }) => `${top.id} (${spec.role}, from ${spec.tag})`;
const cancelsOf = ({ searches }) => searches.flatMap((search) => search.cancelsSent.map((sent) => ({ search, sent })));

/** Each calls `check(kind, holds, describe)` for every case in a run. `least` is the cases a seed must give on average. */
const PROPERTIES = {
  "cancels nothing outside the policy": {
    least: { spared: 0.5, "dry run": 0.02, "cap reached": 0.01 },
    test(run, check) {
      const { dryRun, maxCancels } = run.scenario.policy;
      for (const search of run.searches.filter(({ spec }) => spec.role === "spared"))
        check("spared", search.cancelsSent.length === 0, () => `${named(search)} was cancelled`);
      if (dryRun) check("dry run", cancelsOf(run).length === 0, () => "A dry run sent a cancel");
      for (const invocation of run.invocations) {
        // A cancel that was refused, or came too late, ended nothing.
        const { length } = run.searches.filter(({ cancel }) => cancel?.invocation === invocation);
        if (length >= maxCancels) check("cap reached", length === maxCancels, () => `${length} cancels passed the cap`);
      }
    },
  },

  "accounts for every cancel in an audit line, and cancels for age only what is past its limit": {
    least: { cancel: 2, age: 0.01 },
    test(run, check) {
      const { ageLimit, repeats } = run.scenario.policy;
      for (const { search, sent } of cancelsOf(run)) {
        const cause = lineOf(search, sent)?.cause;
        check("cancel", cause && (repeats || cause !== "repeat"), () => `${named(search)} has the cause ${cause}`);
        const ageMs = sent.at - search.bornAt;
        if (cause === "age")
          check("age", ageLimit === "15s" && ageMs >= 15_000, () => `${named(search)} was only ${ageMs} ms old`);
      }
    },
  },

  "cancels a search that is no repeat only after it really held threads for its limit, give or take one sample": {
    least: { overload: 1 },
    test(run, check) {
      for (const { search, sent } of cancelsOf(run)) {
        // A cancel that is sent again, or after someone else's, was not what ended the search.
        const isFirst = sent === search.cancelsSent[0] && !(search.cancel?.at < sent.at);
        if (!isFirst || lineOf(search, sent)?.cause !== "overload") continue;
        const { heldMs, sampleMs, at } = sent;
        const describe = () => `${named(search)} had held ${heldMs} ms at ${at}, with samples ${sampleMs} ms apart`;
        check("overload", heldMs + sampleMs >= run.scenario.policy.limitMs, describe);
      }
    },
  },

  "clears the queue once faults stop": {
    least: { "queue left": 0.3 },
    test({ scenario, quietAt, clearedAt, clearBy }, check) {
      if (!mayClear(scenario) || clearedAt === quietAt) return;
      check("queue left", clearedAt !== undefined, () => `The queue lasted from ${quietAt} to ${clearBy}`);
    },
  },

  "cancels no cheap search once the storm has been over for 10 s": {
    least: { cheap: 3, "after repeats": 1 },
    test(run, check) {
      const fromMs = run.overAt + AFTERMATH_MS;
      const hadRepeats = run.invocations.some(({ audit }) => audit.some(({ cause }) => cause === "repeat"));
      for (const search of run.searches) {
        if (search.spec.role !== "cheap" || search.endedAt < fromMs) continue;
        const sent = search.cancelsSent.find(({ at }) => at >= fromMs);
        const describe = () =>
          `${named(search)} needs ${search.spec.workMs} ms, and was cancelled ${sent.at - run.overAt} ms after the storm, for ${lineOf(search, sent)?.cause}`;
        check(hadRepeats ? "after repeats" : "cheap", !sent, describe);
      }
    },
  },
};

const results = Object.fromEntries(Object.keys(PROPERTIES).map((title) => [title, { cases: {}, broken: new Map() }]));

beforeAll(
  async () => {
    for (let seed = FIRST_SEED; seed < FIRST_SEED + SEEDS; seed++) {
      const run = await play(scenarioOf(seed)).catch((cause) => {
        throw new Error(`Seed ${seed} threw: ${JSON.stringify(scenarioOf(seed))}`, { cause });
      });
      for (const [title, { test }] of Object.entries(PROPERTIES)) {
        const { cases, broken } = results[title];
        test(run, (kind, holds, describe) => {
          cases[kind] = (cases[kind] ?? 0) + 1;
          if (!holds && !broken.has(seed)) broken.set(seed, describe());
        });
      }
    }
  },
  60_000 + 1000 * SEEDS,
);

it.each(Object.keys(PROPERTIES).map((title) => [title]))("%s", (title) => {
  const { cases, broken } = results[title];
  const shown = [...broken]
    .slice(0, 3)
    .map(([seed, what]) => `Seed ${seed}: ${what}\n${JSON.stringify(scenarioOf(seed))}`);
  const seeds = [...broken.keys()].slice(0, 20).join(", ");
  expect(broken.size, `Broken by seeds ${seeds}\n${shown.join("\n")}\n`).toBe(0);
  if (SEEDS < ENOUGH_SEEDS) return;
  for (const [kind, least] of Object.entries(PROPERTIES[title].least))
    expect(cases[kind] ?? 0, `Cases of "${kind}"`).toBeGreaterThanOrEqual(least * SEEDS);
});
