import { createHash } from "node:crypto";

export type Scalar = string | number | boolean | null;

const MAX_LENGTH = 48;

export function hashOf(text: string): string {
  return createHash("sha256").update(text).digest("hex").slice(0, 16);
}

/** A list of 3 terms has the form of a list of 300, and order counts for nothing. */
export function distinct(forms: Iterable<string>): string {
  return [...new Set(forms)].sort().join();
}

/** Texts that differ stay different, though they are cut. */
export function shortened(text: string): string {
  return text.length <= MAX_LENGTH ? text : `${text.slice(0, MAX_LENGTH - 13)}…${hashOf(text).slice(0, 12)}`;
}

/** One short text for a set of values, whatever their order. */
export function digestOf(values: ReadonlySet<Scalar>): string {
  if (values.size === 1) return shortened(String([...values][0]));
  // A sum of quick hashes, since sorting tens of thousands of ids would take longer than all the rest.
  let sum = 0;
  for (const value of values) sum = (sum + quickHash(String(value))) % 2 ** 48;
  return `${values.size} values #${sum.toString(36)}`;
}

/** FNV-1a, with its last bits stirred so that sums over neighbouring ids do not meet. */
function quickHash(text: string): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  return (hash ^ (hash >>> 13)) >>> 0;
}
