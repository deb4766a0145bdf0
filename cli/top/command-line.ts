import { realpathSync } from "node:fs";
import { basename, delimiter, join, relative } from "node:path";
import stringWidth from "string-width";
import { printable } from "../../functions/reaper/index.js";
import { widthOf } from "../terminal.js";

const NAME = "search-reaper";
const CONTINUED = " \\";

/** One word for a shell. */
export function quoted(text: string): string {
  return /^[\p{L}\p{M}\p{N}_.:/@+,=-]+$/u.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}

/** What to type to run this same program: it is on the PATH only when it was installed globally. */
export function programName([node = "node", script = NAME] = process.argv, env = process.env): string {
  // npm puts a package's commands on the PATH only for the command that it runs.
  if (basename(script) === NAME && env.npm_command) return `npx ${NAME}`;
  const onPath = (name: string): string | undefined =>
    (env.PATH ?? "")
      .split(delimiter)
      .map((folder) => realPath(join(folder, name)))
      .find(Boolean);
  if (onPath(NAME) && onPath(NAME) === realPath(script)) return NAME;
  const near = relative(process.cwd(), script);
  return `${onPath("node") ? "node" : quoted(node)} ${quoted(near.startsWith("..") ? script : near)}`;
}

function realPath(path: string): string | undefined {
  try {
    return realpathSync(path);
  } catch {
    return undefined;
  }
}

/** A command to paste, broken between its `parts` to fit. None if one of them cannot be shown as it must be typed. */
export function commandLines(lead: string, parts: readonly string[]): string[] {
  if (parts.some((part) => printable(part, part.length) !== part)) return [];
  const lines: string[] = [];
  let line = `${lead}:`;
  for (const [place, part] of parts.entries()) {
    const end = place < parts.length - 1 ? CONTINUED : "";
    if (stringWidth(`${line} ${part}${end}`) > widthOf()) {
      // A shell must not take the first line, with fewer conditions, for the whole command.
      lines.push(place > 0 ? line + CONTINUED : line);
      line = " ";
    }
    line += ` ${part}`;
  }
  return [...lines, line];
}
