import type { Command } from "commander";
import type { Run } from "../../functions/reaper/index.js";
import {
  Memory,
  NEVER,
  POLICY_VARIABLES,
  PROFILE_MS,
  profiling,
  ReaperError,
  readLimits,
  tidy,
} from "../../functions/reaper/index.js";
import { watchingTime } from "../arguments.js";
import { examples, type Finish } from "../definition.js";
import type { CommonOptions, ExitStatus } from "../session.js";
import { DONE, environmentFor, settingsFor, warnOnTerminal, withCluster } from "../session.js";
import { HeapPeak } from "../suggest/heap.js";
import { type Entry, limitsText, propose, wideLimitsFor } from "../suggest/proposal.js";
import { starterFor } from "../suggest/starter.js";
import { starterCautions, starterText } from "../suggest/starter-text.js";
import { cautionsOf, heapLimitFor, maxCancelsFor, policyText, type Watched } from "../suggest/text.js";
import { countSearches, print, printJson } from "../terminal.js";
import { warnOverProgress, watchFor } from "../timed-watch.js";

const DEFAULT_MS = 10 * 60_000;

interface Options extends CommonOptions {
  readonly for?: number;
  readonly perCaller?: boolean;
}

export function defineSuggest(main: Command, finish: Finish): void {
  main
    .command("suggest")
    .description("watch the searches, and propose a policy; cancel nothing")
    .option("--for <time>", "how long to watch; Ctrl-C ends it early (default: 10m)", watchingTime)
    .option("--per-caller", "propose limits for each caller, in place of the starter policy")
    .addHelpText("after", examples("suggest", "suggest --per-caller", "suggest --for 1h --json"))
    .action(async (_, command) => finish(await suggest(command.optsWithGlobals())));
}

async function suggest(options: Options): Promise<ExitStatus> {
  const settings = settingsFor(options, { policy: false });
  const env = environmentFor(options);
  const present = readLimits(tidy(env.REAPER_LIMITS ?? ""), () => undefined);
  const seen = await withCluster(settings, (run) => watch(run, options.for ?? DEFAULT_MS), { warn: warnOverProgress });
  const isSet = (name: string): boolean => Boolean(tidy(env[name] ?? ""));
  const watched = {
    ...seen,
    presentVariables: POLICY_VARIABLES.filter(isSet),
    hasCap: isSet("REAPER_MAX_CANCELS"),
    hasHeapLimit: isSet("REAPER_HEAP_LIMIT"),
  };
  const entries = propose(watched.traffic, present);
  const starter = starterFor(env, settings.policy.maxWaitMs);
  const warnings = starterCautions(starter, entries, watched);
  const text = options.perCaller ? policyText(entries, watched) : starterText(starter, entries, watched);
  if (options.json)
    printJson({ starter: { variables: starter.variables, warnings }, ...suggestJson(entries, watched) });
  else if (process.stdout.isTTY) print(text);
  else {
    // It is probably being added to `.env`, whose last line may lack its end, and where nobody would see a caution.
    print(`\n${text}`);
    for (const caution of options.perCaller ? cautionsOf(watched) : warnings) warnOnTerminal(caution);
  }
  return DONE;
}

async function watch(run: Run, forMs: number): Promise<Omit<Watched, "presentVariables" | "hasCap" | "hasHeapLimit">> {
  const memory = new Memory();
  const watched = {
    traffic: memory.ledger.traffic,
    heap: new HeapPeak(),
    watchedMs: 0,
    failedLooks: 0,
    overloadedLooks: 0,
    looksWithoutPools: 0,
  };
  const startedAt = run.clock.now();
  let failure: Error | undefined;
  await watchFor({ ...run, memory }, profiling(PROFILE_MS.history, { withTraffic: true }), forMs, (view) => {
    if (view instanceof Error) {
      failure = view;
      watched.failedLooks += 1;
    } else if (view.threads instanceof Error) {
      watched.looksWithoutPools += 1;
      run.log.warn("The thread pools could not be read", { error: view.threads.message });
    } else {
      watched.heap.add(view.threads.nodes);
      if (view.threads.nodes.some(({ overloaded }) => overloaded)) watched.overloadedLooks += 1;
    }
    return `${countSearches(watched.traffic.searches)} seen`;
  });
  if (watched.traffic.looks === 0)
    throw failure ?? new ReaperError("The cluster had not answered yet, so there is nothing to suggest.");
  return { ...watched, watchedMs: run.clock.now() - startedAt };
}

function suggestJson(entries: readonly Entry[], watched: Watched): object {
  const { untagged, searches } = watched.traffic;
  return {
    limits: limitsText(entries, "limitMs"),
    overloadLimits: limitsText(entries, "overloadLimitMs"),
    maxCancels: maxCancelsFor(entries, watched) ?? null,
    heapLimit: heapLimitFor(entries, watched) ?? null,
    heapPeakPercent: watched.heap.percent ?? null,
    callers: entries
      .filter(({ seen }) => seen > 0)
      .map(({ pattern, seen, longestMs, limitMs, overloadLimitMs }) => ({
        caller: pattern,
        seen,
        longestMs,
        limitMs: limitMs === NEVER ? null : limitMs,
        overloadLimitMs: overloadLimitMs ?? null,
      })),
    untagged: {
      seen: untagged.seen,
      share: untagged.seen / Math.max(1, searches),
      longestMs: untagged.longestMs,
      ...wideLimitsFor(untagged),
    },
    warnings: cautionsOf(watched),
  };
}
