import { rmSync, symlinkSync } from "node:fs";
import { delimiter, join } from "node:path";
import { CLI } from "../rig/cli.js";
import { cleanEnv, run, until } from "../rig/processes.js";
import { makeTempDir } from "../rig/tools.js";

const PROMPT = "$ ";

/** A shell in a real terminal, on a tmux server of its own, in which `search-reaper` is the built CLI. */
export async function openTerminal({ columns, rows }, env = {}) {
  const cwd = makeTempDir();
  symlinkSync(CLI, join(cwd, "search-reaper"));
  const PATH = cwd + delimiter + process.env.PATH;
  const options = {
    cwd,
    env: cleanEnv({ PATH, npm_command: "", PS1: PROMPT, LANG: "C.UTF-8", NO_COLOR: "", TMUX: "", ...env }),
  };
  const tmux = (...args) => run("tmux", ["-u", "-f", "/dev/null", "-S", join(cwd, "socket"), ...args], options);
  const terminal = {
    press: (key) => tmux("send-keys", key),
    enter: (line) => tmux("send-keys", "-l", `${line}\n`),
    resize: (size) => tmux("resize-window", "-x", String(size.columns), "-y", String(size.rows)),
    /** With `colours`, their escape sequences are kept. */
    screen: ({ colours = false } = {}) => tmux("capture-pane", "-p", ...(colours ? ["-e"] : [])),
    shows: (pattern) =>
      until(`${pattern} on the screen`, async () => pattern.exec(await terminal.screen()), 60_000, 25),
    /** A tmux format, such as `#{alternate_on}`. */
    state: async (format) => (await tmux("display-message", "-p", format)).trim(),
    close: () => tmux("kill-server").finally(() => rmSync(cwd, { recursive: true, force: true })),
  };
  await tmux("new-session", "-d", "-x", String(columns), "-y", String(rows), "bash --norc --noprofile");
  await terminal.enter(`PS1='${PROMPT}'; clear`);
  await terminal.shows(/^\$\s*$/);
  return terminal;
}
