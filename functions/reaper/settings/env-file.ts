import { readFileSync, statSync } from "node:fs";
import { asError, SettingsError } from "../errors.js";
import { decodeText, printable, quote } from "../text.js";
import { readLimit } from "./duration.js";
import { type Environment, tidy } from "./typed.js";

/** `NAME=`, also as a shell, cmd or PowerShell would set it. */
const ASSIGNMENT = /^\s*(?:export\s+|set\s+|\$env:)?([A-Za-z_][\w.-]*)\s*=[ \t]*/i;
const OURS = /^(?:REAPER|ES|DEPLOY)_/;

const DEFAULT_FILE = ".env";
const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file",
  ENOTDIR: "there is no such file",
  EISDIR: "it is a folder",
  EACCES: "this user has no right to read it",
};

/** The shell's variables, over those of the settings file: the one named, or else any `.env` in the current folder. */
export function withEnvFile(shell: Environment, path?: string): Environment {
  // A Python virtual environment is often a folder of that name.
  if (path === undefined && !statSync(DEFAULT_FILE, { throwIfNoEntry: false })?.isFile()) return shell;
  const file = path === undefined ? DEFAULT_FILE : `"${printable(path)}"`;
  const given = Object.entries(shell).filter(([, value]) => value?.trim());
  return { ...parseEnvFile(readText(path ?? DEFAULT_FILE, file), file), ...Object.fromEntries(given) };
}

function readText(path: string, file: string): string {
  try {
    return decodeText(readFileSync(path));
  } catch (thrown) {
    const { code = "", message }: NodeJS.ErrnoException = asError(thrown);
    throw new SettingsError([`${file} cannot be read: ${CAUSES[code] ?? printable(message)}.`]);
  }
}

/**
 * Not dotenv's parser, which skips a line that it cannot read. Here that line may be the dry run, or a `never`.
 * No problem quotes a value, since it may be a password.
 */
export function parseEnvFile(text: string, file: string = DEFAULT_FILE): Environment {
  const variables = new Map<string, string>();
  const problems: string[] = [];
  const lines = text.split(/\r\n|[\r\n]/);
  let previous = "";
  for (let index = 0; index < lines.length; index++) {
    const line = lines[index] ?? "";
    const place = `${file}, line ${index + 1}`;
    if (/^\s*(?:#|$)/.test(line)) continue;
    const [assignment, name] = ASSIGNMENT.exec(line) ?? [];
    if (assignment === undefined || name === undefined) {
      problems.push(`${place} is not NAME=value. A value of several lines needs quotes around it.`);
      continue;
    }
    const found = readValue(line.slice(assignment.length), lines, index);
    if (!found) {
      problems.push(`${place}: the quote that opens ${quote(name)} is never closed.`);
      break;
    }
    const { value } = found;
    if (
      previous === "REAPER_LIMITS" &&
      !OURS.test(name) &&
      readLimit(tidy(value).replace(/[,;].*/, ""), () => undefined)
    ) {
      problems.push(
        `${place} looks like more of REAPER_LIMITS. Put all limits on one line, or quotes around them all.`,
      );
    } else if (OURS.test(name) && (variables.get(name) ?? value) !== value) {
      problems.push(`${place} sets ${quote(name)} a second time, to another value. Keep one.`);
    } else if (OURS.test(name) && value.includes("\uFFFD")) {
      problems.push(`${place} is not UTF-8. Save the file as UTF-8.`);
    }
    variables.set(name, value);
    previous = name;
    index = found.lastLine;
  }
  if (problems.length > 0) throw new SettingsError(problems);
  return Object.fromEntries(variables);
}

function readValue(
  start: string,
  lines: readonly string[],
  first: number,
): { value: string; lastLine: number } | undefined {
  const mark = start[0];
  if (mark !== '"' && mark !== "'") return { value: start.replace(/(?:^|\s)#.*/, "").trim(), lastLine: first };
  const closing = new RegExp(`${mark}\\s*(?:#.*)?$`);
  const parts: string[] = [];
  for (let index = first; index < lines.length; index++) {
    const line = index === first ? start.slice(1) : (lines[index] ?? "");
    if (index > first && OURS.test(ASSIGNMENT.exec(line)?.[1] ?? "")) return undefined;
    const end = line.search(closing);
    parts.push(end < 0 ? line : line.slice(0, end));
    if (end >= 0) return { value: parts.join("\n").replaceAll(`\\${mark}`, mark), lastLine: index };
  }
  return undefined;
}
