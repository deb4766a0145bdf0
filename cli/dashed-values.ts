import type { Command } from "commander";
import { isTaskId } from "../functions/reaper/index.js";

/**
 * The same arguments, written so that no value is read as a flag. One node id in 64 begins with a dash,
 * and the parser would take `-Vq3v:7` for `-V`, print the version and exit 0.
 */
export function withDashedValues(main: Command, args: readonly string[]): string[] {
  const command = args.flatMap((arg) => main.commands.filter((one) => one.name() === arg))[0];
  const options = [...main.options, ...(command?.options ?? [])];
  const takesValue = (arg?: string): boolean => options.some(({ long, required }) => required && long === arg);
  const end = args.includes("--") ? args.indexOf("--") : args.length;
  const [words, operands] = [[] as string[], [] as string[]];
  for (const arg of args.slice(0, end)) {
    const isDashedId = arg.startsWith("-") && isTaskId(arg);
    if ((isDashedId || /^-[^-]/.test(arg)) && takesValue(words.at(-1))) words.push(`${words.pop()}=${arg}`);
    else (isDashedId ? operands : words).push(arg);
  }
  // With no `--` after it, a last flag is still seen to lack its value.
  if (takesValue(words.at(-1)) && operands.length > 0) return words;
  return operands.length > 0 ? [...words, "--", ...operands, ...args.slice(end + 1)] : [...words, ...args.slice(end)];
}
