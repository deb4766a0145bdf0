// SEEDS=10000 tries more scenarios. FIRST_SEED=123 SEEDS=1 plays one again.
import { testProperties } from "./properties.js";
import { play, scenarioOf } from "./simulator/changes.js";

const policyAt = ({ scenario }, ms) => scenario.policies.findLast(({ atMs }) => atMs <= ms);
const named = ({ top, spec }, { at }) => `${top.id} (${spec.role}, from ${spec.tag}) was cancelled at ${at}`;
const cancelled = ({ searches }) => searches.filter(({ cancelsSent }) => cancelsSent.length > 0);
const linesOf = ({ audit }, { top, outer }) =>
  audit.filter(({ taskId, outcome }) => [top.id, outer?.id].includes(taskId) && !/would-cancel|deferred/.test(outcome));

function names({ dryRun, api, protectsIndex }, { spec }) {
  const isProtected = protectsIndex && spec.description.includes("indices[ledger]");
  return spec.tag === "api" && spec.partOf !== "job" && !dryRun && api !== "never" && !isProtected;
}

const PROPERTIES = {
  "sends no cancel that the policy of that moment does not name, not even one already decided": {
    least: { "after a change": 3 },
    test(run, check) {
      for (const search of cancelled(run)) {
        for (const sent of search.cancelsSent) {
          const policy = policyAt(run, sent.at);
          check(policy.atMs > 0 ? "after a change" : "before", names(policy, search), () => named(search, sent));
        }
      }
    },
  },

  "gives each cancel an audit line, with a cause and a limit of that moment's policy": {
    least: { age: 0.5, overload: 0.5, repeat: 0.3, wait: 0.01 },
    test(run, check) {
      for (const search of cancelled(run)) {
        const [[sent], [{ cause, heldMs } = {}]] = [search.cancelsSent, linesOf(run, search)];
        const { ageMs, limitMs, repeats, maxWaitMs, api } = policyAt(run, sent.at);
        const inOverload = { overload: heldMs > limitMs, repeat: repeats, wait: maxWaitMs };
        const holds = cause === "age" ? sent.at - search.bornAt >= ageMs : api === "limited" && inOverload[cause];
        check(cause, holds, () => `${named(search, sent)}, for ${cause}`);
      }
    },
  },

  "counts the minute's earlier cancels against each new cap": {
    least: { "cap reached": 0.1 },
    test(run, check) {
      // A cancel that was refused, or came too late, ended nothing.
      const ended = cancelled(run).filter(({ cancel }) => cancel?.invocation);
      const times = ended.map(({ cancelsSent }) => cancelsSent[0].at).sort((a, b) => a - b);
      for (const [before, at] of times.entries()) {
        const { maxCancels } = policyAt(run, at);
        if (before + 1 >= maxCancels) check("cap reached", before < maxCancels, () => `Cancel ${before + 1} at ${at}`);
      }
    },
  },
};

testProperties(PROPERTIES, { scenarioOf, play, seeds: 100 });
