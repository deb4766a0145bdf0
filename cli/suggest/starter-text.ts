import { formatLimit, NEVER } from "../../functions/reaper/index.js";
import type { Entry } from "./proposal.js";
import { STARTER_LIMIT_MS, type Starter } from "./starter.js";
import { asComments, gapsOf, KEEP_DRY_RUN, prose, sawText, seenTable, untaggedSeen, type Watched } from "./text.js";

const LIMIT = formatLimit(STARTER_LIMIT_MS);

/** What to know before pasting the starter policy. */
export function starterCautions(
  { variables, sparesTagged }: Starter,
  entries: readonly Entry[],
  watched: Watched,
): string[] {
  if (!variables.REAPER_MAX_WAIT)
    return [
      "Your limits of never spare all tagged and all untagged searches, so no starter policy is proposed. Try --per-caller.",
    ];
  const replaced = watched.presentVariables.filter((name) => name in variables);
  const staying = watched.presentVariables.filter((name) => !(name in variables));
  const long = entries.filter(({ longestMs, limitMs }) => longestMs >= STARTER_LIMIT_MS && limitMs !== NEVER);
  const cautions = [
    sparesTagged && "Your never for every tagged caller is kept, so only untagged searches can be shed.",
    !sparesTagged &&
      long.length > 0 &&
      `Searches of ${long.map(({ pattern }) => pattern).join(", ")} ran for ${LIMIT} or more. If they must finish in overload too, give them never in REAPER_OVERLOAD_LIMITS.`,
    replaced.length > 0 &&
      `These lines would replace your ${replaced.join(" and ")}. They keep each never and nothing else, so copy any other entry that you still need.`,
    staying.length > 0 &&
      `Still in force beside these lines: ${staying.join(", ")}. Their dry run holds those back too.`,
  ];
  return [...gapsOf(watched), ...cautions.filter((caution) => caution !== false)];
}

/** The starter policy, and what it would reach of the traffic that was seen. */
export function starterText(starter: Starter, entries: readonly Entry[], watched: Watched): string {
  const cautions = starterCautions(starter, entries, watched).map(prose);
  const { REAPER_MAX_WAIT: maxWait } = starter.variables;
  if (!maxWait) return asComments(cautions);
  const seen = entries.filter((entry) => entry.seen > 0);
  const comments = [
    prose(
      `The starter policy fits any cluster. While light searches wait over ${maxWait} for a thread, it sheds heavy ones. It also cancels a search that holds threads for ${LIMIT} while others wait. It needs a watch, which costs more on Lambda.`,
    ),
    prose(sawText(watched)),
    ...(seen.length > 0 ? [seenTable(seen)] : []),
    prose(`${untaggedSeen(watched.traffic)} ${untaggedReach(starter)}`),
    prose("For finer control, suggest --per-caller proposes limits for each caller, and a heap limit."),
    ...cautions,
    prose(KEEP_DRY_RUN),
  ];
  const lines = Object.entries(starter.variables).map(
    ([name, value]) => `export ${name}=${/^[\w.]+$/.test(value) ? value : `'${value}'`}`,
  );
  return [asComments(comments), ...lines].join("\n");
}

function untaggedReach({ sparesUntagged }: Starter): string {
  return sparesUntagged
    ? "Your never for untagged searches is kept, so a flood of them is not shed."
    : "This policy reaches untagged searches, also those that the cluster sends itself for Watcher, OpenSearch alerting and index management, and some transforms. To spare some, put a never rule on their index. To spare all, set REAPER_UNTAGGED_OVERLOAD_LIMIT to never.";
}
