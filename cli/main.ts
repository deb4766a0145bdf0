import { setTimeout as sleep } from "node:timers/promises";
import { CommanderError } from "commander";
import { ReaperError, SettingsError } from "../functions/reaper/index.js";
import { withDashedValues } from "./dashed-values.js";
import { program } from "./program.js";
import { BAD_USAGE, DONE, FAILED, UsageError } from "./session.js";
import { complain, printJson } from "./terminal.js";

/** These go on without a reader, since whoever sees them exit 0 believes that the searches are gone. */
const CANCELLING = ["reap", "cancel"];
const MAX_FLUSH_MS = 2000;

let isCancelling = false;
let isService = false;
let hasLostOutput = false;
for (const stream of [process.stdout, process.stderr]) {
  stream.on("error", (error: NodeJS.ErrnoException) => {
    // The reader has seen enough, as `head` does.
    const isClosed = error.code === "EPIPE";
    if (isCancelling) hasLostOutput ||= !isClosed;
    else if (isClosed) process.exit();
    else throw error;
  });
}

const command = program((status) => {
  process.exitCode = status;
}).hook("preAction", (_, action) => {
  isCancelling = CANCELLING.includes(action.name());
  isService = Boolean(action.opts().watch);
});
try {
  await command.parseAsync(withDashedValues(command, process.argv.slice(2)), { from: "user" });
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? DONE : BAD_USAGE;
  else if (error instanceof ReaperError) {
    process.exitCode = error instanceof SettingsError || error instanceof UsageError ? BAD_USAGE : FAILED;
    complain("error", error.message);
    if (command.opts().json) printJson({ error: error.message });
  } else throw error;
}

// After an interrupt, a listing that nobody awaits may still be on its way, and would keep the shell waiting.
const written = [process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write("", done)));
const waits: Promise<unknown>[] = [Promise.all(written)];
// A person may take any time to page through a result, but a service that is told to stop must not wait for its reader.
if (isService) waits.push(sleep(MAX_FLUSH_MS, "blocked"));
if ((await Promise.race(waits)) === "blocked") hasLostOutput = true;
process.exit(process.exitCode || (hasLostOutput ? FAILED : DONE));
