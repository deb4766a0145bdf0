// SEEDS=10000 tries more scenarios. FIRST_SEED=123 SEEDS=1 plays one again.
import { testProperties } from "./properties.js";
import { lineOf } from "./simulator/index.js";
import { AFTERMATH_MS, mayClear, play } from "./simulator/play.js";
import { scenarioOf } from "./simulator/scenario.js";

const named = ({ top, spec }) => `${top.id} (${spec.role}, from ${spec.tag})`;
const cancelsOf = ({ searches }) => searches.flatMap((search) => search.cancelsSent.map((sent) => ({ search, sent })));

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

testProperties(PROPERTIES, { scenarioOf, play, seeds: 500 });
