import { statSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { type Command, Option } from "commander";
import { asError, printable } from "../../functions/reaper/index.js";
import { anyName, given, moment, oneOf, watchingTime } from "../arguments.js";
import { examples, type Finish, single } from "../definition.js";
import { pageOf } from "../profile/html.js";
import { profileLive } from "../profile/live.js";
import { type LogOptions, profileLogs } from "../profile/logs.js";
import { profileJson, profileText } from "../profile/output.js";
import { DIMENSIONS, type Dimension } from "../profile/ranking.js";
import { type CommonOptions, DONE, type ExitStatus, UsageError } from "../session.js";
import { print, printJson } from "../terminal.js";

const DEFAULT_MS = 60_000;

interface Options extends CommonOptions, LogOptions {
  readonly for?: number;
  readonly by?: Dimension;
  readonly html?: string;
  readonly from?: readonly string[];
}

export function defineProfile(main: Command, finish: Finish): void {
  const files = (path: string, earlier: string[] = []): string[] => [...earlier, given(path)];
  main
    .command("profile")
    .description("show who uses the search threads; cancel nothing")
    .option("--for <time>", "how long to watch; Ctrl-C ends it early (default: 1m)", watchingTime)
    .addOption(
      new Option("--by <what>", "what to rank (default: caller)").choices(DIMENSIONS).argParser(oneOf(DIMENSIONS)),
    )
    .option("--html <file>", "also write a page with a chart", single)
    .addOption(
      new Option("--from <file...>", "read saved logs in place of the cluster; - is standard input")
        .argParser(files)
        .conflicts("for"),
    )
    .option("--since <time>", "with --from: such as 2026-01-31T03:00Z, or 2h for two hours ago", moment)
    .option("--until <time>", "with --from: the same for the end", moment)
    .option("--cluster <name>", "with --from: which one, where the logs are of several", anyName)
    .addHelpText(
      "after",
      examples("profile", "profile --for 10m --by shape", "profile --from reaper.log --since 12h --html night.html"),
    )
    .action(async (_, command) => finish(await profile(command.optsWithGlobals())));
}

async function profile(options: Options): Promise<ExitStatus> {
  const { from, html, by = "caller" } = options;
  if (!from && (options.since ?? options.until ?? options.cluster) !== undefined)
    throw new UsageError("--since, --until and --cluster choose from saved logs. Name those with --from.");
  if (html !== undefined) checkPagePath(html, from);
  const seen = from ? await profileLogs(from, options) : await profileLive(options, options.for ?? DEFAULT_MS);
  if (options.json) printJson(profileJson(seen, by));
  else print(profileText(seen, by));
  if (html === undefined) return DONE;
  try {
    writeFileSync(html, pageOf(seen, by));
  } catch (error) {
    throw new UsageError(`--html: "${printable(html)}" cannot be written: ${printable(asError(error).message)}.`);
  }
  process.stderr.write(`Wrote ${printable(html)}\n`);
  return DONE;
}

/** Before the watch, which a typing mistake would otherwise waste. */
function checkPagePath(path: string, logs: readonly string[] = []): void {
  const isFolder = (one: string): boolean => statSync(one, { throwIfNoEntry: false })?.isDirectory() ?? false;
  const problem =
    (isFolder(path) && "is a folder. Name a file") ||
    (!isFolder(dirname(path)) && "is in a folder that does not exist") ||
    (logs.some((log) => resolve(log) === resolve(path)) && "is also a log to read, and would be written over");
  if (problem) throw new UsageError(`--html: "${printable(path)}" ${problem}.`);
}
