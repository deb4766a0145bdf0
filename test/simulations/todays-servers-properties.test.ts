// SEEDS=10000 tries more scenarios. FIRST_SEED=123 SEEDS=1 plays one again.
import { testProperties } from "./properties.js";
import { lineOf } from "./simulator/index.js";
import { play, STORM, scenarioOf } from "./simulator/todays-servers.js";

const ofRole = ({ searches }, role) => searches.filter(({ spec }) => spec.role === role);
const isCancelled = ({ cancelsSent }) => cancelsSent.length > 0;
const kindOf = ({ scenario }) => (scenario.isEsql ? "drivers" : "batches");
const told = (search) => {
  const [sent] = search.cancelsSent;
  return `${search.spec.is ?? search.spec.role} from ${search.bornAt}, at ${sent.at} after ${sent.heldMs} ms: ${JSON.stringify(lineOf(search, sent))}`;
};

const spares = (role) => (run, check) => {
  for (const search of ofRole(run, role)) check(kindOf(run), !isCancelled(search), () => told(search));
};

testProperties(
  {
    "cancels no healthy search": { least: { batches: 20, drivers: 8 }, test: spares("healthy") },
    "cancels no wide neighbour that can be told from the culprit": {
      least: { batches: 0.5, drivers: 0.2 },
      test: spares("neighbour"),
    },

    "writes one audit line for a search, on however many nodes it runs": {
      least: { "one hot": 1, "both hot": 1 },
      test({ scenario, invocation: { audit } }, check) {
        const ids = audit.map(({ taskId }) => taskId);
        for (const id of ids)
          check(scenario.hot.length > 1 ? "both hot" : "one hot", ids.indexOf(id) === ids.lastIndexOf(id), () => id);
      },
    },

    "relieves the healthy searches, or else has the alarm ring and says why": {
      least: { "batches relieved": 0.15, "drivers relieved": 0.1 },
      test(run, check) {
        const { metrics, warnings, audit } = run.invocation;
        const last = ofRole(run, "healthy").filter(({ bornAt }) => bornAt > STORM[1] - 2000);
        const isRelieved = last.every(({ isAnswered, bornAt, endedAt }) => isAnswered && endedAt - bornAt < 2500);
        const isSaid = metrics.OverloadedSeconds > 0 && warnings.length + audit.length > 0;
        if (run.scenario.faults.length === 0 || isRelieved)
          check(`${kindOf(run)} ${isRelieved ? "relieved" : "said"}`, isRelieved || isSaid, () =>
            JSON.stringify(metrics),
          );
      },
    },
  },
  { scenarioOf, play, seeds: 150 },
);
