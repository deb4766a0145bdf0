import { createInterface } from "node:readline";
import { styleText } from "node:util";
import stringWidth from "string-width";
import wrapAnsi from "wrap-ansi";
import { count } from "../functions/reaper/index.js";

export type Colour = "red" | "green" | "yellow" | "dim" | "bold";

export function paint(colour: Colour | undefined, text: string, stream: NodeJS.WriteStream = process.stdout): string {
  const wanted = stream.isTTY && !process.env.NO_COLOR && process.env.TERM !== "dumb";
  return colour && wanted ? styleText(colour, text, { validateStream: false }) : text;
}

/** Output that goes to a file or a pipe is never cut to fit, unless `COLUMNS` asks for it. */
export function widthOf(stream: NodeJS.WriteStream = process.stdout): number {
  return stream.columns || Number(process.env.COLUMNS) || Number.POSITIVE_INFINITY;
}

/** Wraps at spaces. Every line after the first is indented. */
export function wrap(text: string, indent: number, width: number = widthOf()): string {
  const wrapped = Number.isFinite(width) ? wrapAnsi(text, Math.max(20, width - indent), { hard: true }) : text;
  return wrapped.replaceAll("\n", `\n${" ".repeat(indent)}`);
}

/** By columns on the screen, of which some characters take two. */
export function cut(text: string, width: number): string {
  if (stringWidth(text) <= width) return text;
  return `${wrapAnsi(text, width - 1, { hard: true, wordWrap: false, trim: false }).split("\n")[0]}…`;
}

export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, undefined, 2));
}

export function complain(label: "error" | "warning", text: string): void {
  const heading = paint(label === "error" ? "red" : "yellow", `${label}:`, process.stderr);
  process.stderr.write(`${heading} ${wrap(text, label.length + 2, widthOf(process.stderr))}\n`);
}

export function countSearches(amount: number): string {
  return count(amount, "search", "searches");
}

/** Whether a person sees the output and can answer. */
export function canAsk(): boolean {
  return Boolean(process.stdin.isTTY && process.stdout.isTTY);
}

/** Anything but a yes is a no: an empty line, Ctrl-C and the end of the input too. */
export async function confirm(question: string): Promise<boolean> {
  const lines = createInterface({ input: process.stdin, output: process.stdout });
  const answer = await new Promise<string | undefined>((resolve) => {
    lines.once("close", () => resolve(undefined)).question(`${question} [y/N] `, resolve);
  });
  lines.close();
  if (answer === undefined) print("");
  return /^y(?:es)?$/i.test(answer?.trim() ?? "");
}
