import { existsSync, lstatSync, readFileSync, statSync } from "node:fs";
import { asError, SettingsError } from "../errors.js";
import { decodeText, printable, quote } from "../text.js";
import { onceEach, type Warn } from "../warn.js";
import { lostNevers } from "./dropped-nevers.js";
import { type Assignment, isMoreOf, OURS, strayNevers, straysIn } from "./env-strays.js";
import { ASSIGNMENT, readValue } from "./env-value.js";
import { type Environment, tidy } from "./typed.js";

const DEFAULT_FILE = ".env";
const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file",
  ENOTDIR: "there is no such file",
  EISDIR: "it is a folder",
  EACCES: "this user has no right to read it",
};

const onStandardError: Warn = onceEach((message) => void process.stderr.write(`warning: ${message}\n`));

/** The shell's variables, over those of the settings file: the one named, or else any `.env` in the current folder. */
export function withEnvFile(shell: Environment, path?: string, warn: Warn = onStandardError): Environment {
  if (path === undefined && !hasDefaultFile(warn)) return shell;
  const file = path === undefined ? DEFAULT_FILE : `"${printable(path)}"`;
  const written = parseEnvFile(readText(path ?? DEFAULT_FILE, file), file, warn);
  const given = Object.fromEntries(Object.entries(shell).filter(([, value]) => value?.trim()));
  const sources = [
    { name: file, variables: written },
    { name: "the shell", variables: given },
  ];
  for (const warning of lostNevers(sources)) warn(warning);
  return { ...written, ...given };
}

function hasDefaultFile(warn: Warn): boolean {
  const found = statSync(DEFAULT_FILE, { throwIfNoEntry: false });
  if (found?.isFile()) return true;
  // A Python virtual environment is often a folder of that name.
  if (found?.isDirectory()) return false;
  if (found) warn(".env is not a plain file, so it is not read. Name it with --settings.");
  else if (lstatSync(DEFAULT_FILE, { throwIfNoEntry: false })) warn(".env is a link to a file that does not exist.");
  else if (existsSync(".env.txt")) warn(".env.txt is not read. Rename it to .env.");
  return false;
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
export function parseEnvFile(text: string, file: string = DEFAULT_FILE, warn?: Warn): Environment {
  const variables = new Map<string, string>();
  const assignments: Assignment[] = [];
  const problems: string[] = [];
  const lines = text.split(/\r\n|[\r\n]/);
  for (let index = 0; index < lines.length; index++) {
    const line = lines[index] ?? "";
    const place = `${file}, line ${index + 1}`;
    if (/^\s*(?:#|$)/.test(line)) continue;
    const [start, name] = ASSIGNMENT.exec(line) ?? [];
    if (start === undefined || name === undefined) {
      if (line.includes("\0")) {
        problems.push(
          `${place} has zero bytes, as when PowerShell's >> adds UTF-16 to a file. Write it again as UTF-8.`,
        );
        break;
      }
      problems.push(`${place} is not NAME=value. A value of several lines needs quotes around it.`);
      continue;
    }
    const found = readValue(name, [line.slice(start.length), ...lines.slice(index + 1)]);
    if ("problem" in found) {
      problems.push(`${place}: ${found.problem}`);
      break;
    }
    const { value } = found;
    if (assignments.at(-1)?.name === "REAPER_LIMITS" && isMoreOf("REAPER_LIMITS", { name, value, place })) {
      problems.push(
        `${place} looks like more of REAPER_LIMITS. Put all limits on one line, or quotes around them all.`,
      );
    } else if (OURS.test(name) && (variables.get(name) ?? value) !== value) {
      const earlier = assignments.findLast((one) => one.name === name)?.place;
      problems.push(
        `${place} sets ${quote(name)} a second time, to another value. Keep one. The other is in ${earlier}.`,
      );
    } else if (OURS.test(name) && value.includes("\uFFFD")) {
      problems.push(`${place} is not UTF-8. Save the file as UTF-8.`);
    }
    variables.set(name, value);
    assignments.push({ name, value, place });
    index += found.lines - 1;
  }
  if (problems.length > 0) throw new SettingsError(problems);
  for (const warning of straysIn(assignments)) warn?.(warning);
  for (const caller of strayNevers(assignments)) {
    variables.set("REAPER_OVERLOAD_LIMITS", `${tidy(variables.get("REAPER_OVERLOAD_LIMITS") ?? "")}\n${caller}=never`);
  }
  return Object.fromEntries(variables);
}
