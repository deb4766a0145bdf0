import type { Command } from "commander";
import { diagnose, systemClock } from "../../functions/reaper/index.js";
import { examples, type Finish } from "../definition.js";
import { BAD_USAGE, type CommonOptions, DONE, type ExitStatus, FAILED, settingsFor } from "../session.js";
import { paint, print, printJson, wrap } from "../terminal.js";

const COLOURS = { ok: "green", warning: "yellow", failed: "red" } as const;

export function defineDoctor(main: Command, finish: Finish): void {
  main
    .command("doctor")
    .description("check the settings, the connection and the rights; harm nothing")
    .addHelpText("after", examples('doctor --url https://localhost:9200 --limits "*=1m"'))
    .action(async (_, command) => finish(await doctor(command.optsWithGlobals())));
}

async function doctor(options: CommonOptions): Promise<ExitStatus> {
  const diagnosis = await diagnose(
    () => settingsFor(options, { policy: false }, { needsWaitLimit: true }),
    systemClock,
    Number.POSITIVE_INFINITY,
  );
  if (options.json) printJson(diagnosis);
  else
    for (const { name, status, message } of diagnosis.checks)
      print(`${paint(COLOURS[status], status.padEnd(9))}${name.padEnd(13)}${wrap(message, 22)}`);
  if (diagnosis.ok) return DONE;
  return diagnosis.checks.some(({ name, status }) => name === "settings" && status === "failed") ? BAD_USAGE : FAILED;
}
