import { UNTAGGED } from "../../rules/rules.js";
import { formatLimit } from "../../text.js";
import type { Sender } from "../profile/period.js";
import type { Group } from "./group.js";

/** A rule as it is written in `REAPER_RULES`. */
export interface PastedRule {
  readonly name: string;
  readonly caller?: string;
  readonly untagged?: "only";
  readonly fingerprint?: string;
  readonly index?: readonly string[];
  readonly kind?: string | readonly string[];
  readonly limit?: string;
  readonly overloadLimit?: string;
  readonly dryRun?: true;
}

/** The shortest limits that the settings take. */
const SHORTEST_MS = { limit: 1000, overloadLimit: 250 };
/** For searches that a person cancelled, which had passed no limit. */
const FIRST_OVERLOAD_LIMIT_MS = 1000;
/** What `printable` escaped or cut, and what a rule, a shell or `.env` would read as something else. */
const NOT_PLAIN = /(?:\\u\{\w+\}|[^\p{L}\p{M}\p{N}_ .:/@+=;-])+/gu;
const PLAIN_INDEX = /^[\p{L}\p{N}_.*][\p{L}\p{N}_.:*+-]*$/u;

/**
 * A rule for these searches and as few others as can be. It halves the limit that they passed, but not for searches that
 * may only have waited, nor for all of a caller's searches on the strength of their age.
 */
export function ruleFor(group: Group, mayBeVictim: boolean, takenNames: ReadonlySet<string>): PastedRule | undefined {
  const { callers, fingerprints, indices, kinds, example, blamed } = group;
  // A shorter limit would cut more exports short. Searches that were shed had passed no limit.
  if (group.isExport || example?.cause === "wait") return undefined;
  const isUntagged = callers.only === UNTAGGED;
  const caller = isUntagged ? undefined : patternFor(callers.only ?? group.callerPattern);
  const fingerprint = fingerprints.only;
  if (!caller && !fingerprint) return undefined;

  const passedMs = example?.limitMs;
  const key = blamed > 0 || passedMs === undefined ? "overloadLimit" : "limit";
  const share = blamed > 0 || (fingerprint && !mayBeVictim) ? 1 / 2 : 1;
  const limitMs = Math.max(SHORTEST_MS[key], passedMs ? Math.ceil(passedMs * share) : FIRST_OVERLOAD_LIMIT_MS);
  const index = indices.values;
  const needsIndex =
    !fingerprint &&
    callers.size > 1 &&
    !indices.hasMore &&
    index.length > 0 &&
    index.every((name) => PLAIN_INDEX.test(name));
  return {
    name: nameFor(isUntagged ? UNTAGGED : (caller ?? ""), fingerprint, takenNames),
    ...(caller && { caller }),
    ...(isUntagged && { untagged: "only" }),
    ...(fingerprint && { fingerprint }),
    ...(needsIndex && { index }),
    // A scroll shows neither its query nor its indices, and would be spared in doubt by a rule that could be its own.
    ...((fingerprint || needsIndex) && kinds.size > 0 && { kind: kinds.only ?? kinds.values }),
    [key]: formatLimit(limitMs),
    // A rule that is pasted while the policy is being tried out must not be the first to cancel.
    ...(group.countOf("would-cancel") === group.searches && { dryRun: true }),
  };
}

/** A rule for a group of a profile. Nothing says that its searches are at fault, so it is a dry run, at twice their cost. */
export function ruleToTry({ caller: name, fingerprint, kind }: Sender, costMs: number): PastedRule | undefined {
  const isUntagged = name === UNTAGGED;
  const caller = isUntagged ? undefined : patternFor(name);
  if (!fingerprint) return undefined;
  return {
    name: nameFor(isUntagged ? UNTAGGED : (caller ?? ""), fingerprint, new Set()),
    ...(caller && { caller }),
    ...(isUntagged && { untagged: "only" }),
    fingerprint,
    ...(kind && { kind }),
    overloadLimit: formatLimit(Math.max(FIRST_OVERLOAD_LIMIT_MS, 1000 * Math.ceil((2 * costMs) / 1000))),
    dryRun: true,
  };
}

/** Undefined where it would take every caller. */
function patternFor(caller: string): string | undefined {
  const pattern = caller.replace(NOT_PLAIN, "*").trim();
  return /[^* ]/.test(pattern) ? pattern : undefined;
}

function nameFor(caller: string, fingerprint: string | undefined, taken: ReadonlySet<string>): string {
  const words = caller.toLowerCase().match(/[a-z\d]+/g) ?? ["any"];
  const name = `${words.join("-").slice(0, 40)}-${fingerprint ?? "queries"}`;
  return taken.has(name) ? `${name}-${taken.size + 1}` : name;
}
