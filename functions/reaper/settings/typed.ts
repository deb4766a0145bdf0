import { closest, distance } from "fastest-levenshtein";
import * as z from "zod";
import { quote } from "../text.js";

export type Environment = Readonly<Record<string, string | undefined>>;

/** Records a problem and returns nothing, so that a reader can `return refuse(...)` or go on to find more. */
export type Refuse = (problem: string) => undefined;
export type Reader<T> = (text: string, refuse: Refuse) => T | undefined;

const QUOTES: ReadonlyMap<string, string> = new Map([
  ['"', '"'],
  ["'", "'"],
  ["`", "`"],
  ["“", "”"],
  ["‘", "’"],
]);

/** Drops what nobody means as part of a value: outer space, wrapping quotes, and invisible characters from a paste. */
export function tidy(raw: string): string {
  const text = raw.replace(/\p{Cf}/gu, "").trim();
  const closing = QUOTES.get(text.charAt(0));
  const wrapped = closing !== undefined && text.length > 1 && text.indexOf(closing, 1) === text.length - 1;
  return wrapped ? text.slice(1, -1).trim() : text;
}

/** A string, read by `reader`. */
export function typed<T>(reader: Reader<T>, input: z.ZodType<string> = z.string()): z.ZodType<T> {
  return input.transform((text, context) => {
    const refuse: Refuse = (message) => void context.issues.push({ code: "custom", message, input: text });
    // Node puts this in place of bytes that are not UTF-8, and a caller spelt with it would match nobody.
    if (text.includes("\uFFFD")) return refuse("is not UTF-8. Save or type it as UTF-8.") ?? z.NEVER;
    return reader(tidy(text), refuse) ?? z.NEVER;
  });
}

export const readSwitch: Reader<boolean> = (text, refuse) => {
  if (/^(?:true|yes|on|1)$/i.test(text)) return true;
  if (/^(?:false|no|off|0)$/i.test(text)) return false;
  return refuse(`${quote(text)} is not a switch. Write true or false.`);
};

export function nearest(name: string, known: readonly string[]): { name: string; edits: number } {
  const simple = known.map((candidate) => candidate.toLowerCase());
  const typedName = name.slice(0, 100).toLowerCase();
  const match = closest(typedName, simple);
  return { name: known[simple.indexOf(match)] ?? match, edits: distance(typedName, match) };
}
