import { readFileSync, statSync } from "node:fs";
import { asError, SettingsError } from "../errors.js";
import { decodeText, quote } from "../text.js";
import { readLimit } from "./duration.js";
import { type Environment, tidy } from "./typed.js";

/** `NAME=`, also as a shell, cmd or PowerShell would set it. */
const ASSIGNMENT = /^\s*(?:export\s+|set\s+|\$env:)?([A-Za-z_][\w.-]*)\s*=[ \t]*/i;
const OURS = /^(?:REAPER|ES|DEPLOY)_/;

/** The shell's variables, over those of `.env` in the current folder. */
export function withEnvFile(shell: Environment): Environment {
  // A Python virtual environment is often a folder of that name.
  if (!statSync(".env", { throwIfNoEntry: false })?.isFile()) return shell;
  const given = Object.entries(shell).filter(([, value]) => value?.trim());
  return { ...parseEnvFile(readEnvFile()), ...Object.fromEntries(given) };
}

function readEnvFile(): string {
  try {
    return decodeText(readFileSync(".env"));
  } catch (error) {
    throw new SettingsError([`.env cannot be read: ${asError(error).message}`]);
  }
}

/**
 * Not dotenv's parser, which skips a line that it cannot read. Here that line may be the dry run, or a `never`.
 * No problem quotes a value, since it may be a password.
 */
export function parseEnvFile(text: string): Environment {
  const variables = new Map<string, string>();
  const problems: string[] = [];
  const lines = text.split(/\r\n|[\r\n]/);
  let previous = "";
  for (let index = 0; index < lines.length; index++) {
    const line = lines[index] ?? "";
    const place = `.env, line ${index + 1}`;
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
