import * as z from "zod";
import { isObject } from "../json.js";
import { matchesAny, Pattern } from "../rules/pattern.js";
import { NEVER, type Rule } from "../rules/rules.js";
import { KINDS, type Kind } from "../search/actions.js";
import { quote } from "../text.js";
import { readLimit, readOverloadLimit } from "./duration.js";
import { EXAMPLE, readEntries } from "./rules-json.js";
import { slipsIn, withListsSplit } from "./rules-slips.js";
import { shadows } from "./shadows.js";
import { readTime } from "./time.js";
import { nearest, type Reader, type Refuse, readSwitch, typed } from "./typed.js";

const KEYS = [
  "name",
  "limit",
  "overloadLimit",
  "caller",
  "opaqueId",
  "index",
  "fingerprint",
  "kind",
  "tag",
  "untagged",
  "dryRun",
  "shed",
  "until",
];

/** Only this very word names exports. A pattern such as `e*` was written for the other kinds, and must not gain them. */
const EXPORT = "export";
const isExportKind = ({ canonical }: Pattern): boolean => canonical === EXPORT;

/** Bounds the search for unreachable rules, which compares every pair. A function's whole environment is 4 KB. */
const MAX_LENGTH = 32_000;

/** A list written as one string would match nobody, and the callers that were meant would fall to a wider limit. */
const readPattern: Reader<Pattern> = (text, refuse) => {
  if (!text) return refuse('is empty. Write a pattern such as "logs-*", or leave the key out.');
  if (text.includes(","))
    return refuse(`${quote(text)} is not one name. Write a list, ["a", "b"], or * for the comma.`);
  return new Pattern(text);
};

/** A JSON header has commas of its own, and Kibana's has semicolons, though with no space after them. */
const readHeaderPattern: Reader<Pattern> = (text, refuse) => {
  if (/\*[,;]\s+\*|\*\s+\*|\*,\*/.test(text))
    return refuse(`${quote(text)} is not one pattern. Write a list, ["*a*", "*b*"].`);
  return /["{]/.test(text) ? new Pattern(text) : readPattern(text, refuse);
};

const readFingerprint: Reader<string> = (text, refuse) =>
  /^[\da-f]{12}$/i.test(text)
    ? text.toLowerCase()
    : refuse(`${quote(text)} is not 12 hexadecimal digits, as an audit line has them. For several, write a list.`);

const readKindPattern: Reader<Pattern> = (text, refuse) => {
  const pattern = new Pattern(text);
  if (isExportKind(pattern) || KINDS.some((kind) => pattern.matches(kind))) return pattern;
  return refuse(`${quote(text)} is not a kind. Use one of ${KINDS.join(", ")}, ${EXPORT}.`);
};

const readUntagged: Reader<boolean | "only"> = (text, refuse) =>
  /^only$/i.test(text)
    ? "only"
    : readSwitch(text, () => refuse(`${quote(text)} is not a switch. Write true, false or "only".`));

/** The name becomes a metric dimension, which CloudWatch takes in ASCII only. */
const readName: Reader<string> = (text, refuse) =>
  /^[ -~]{1,100}$/.test(text) ? text : refuse(`${quote(text)} is not 1 to 100 ASCII characters, as in "slow-logs".`);

function ruleSchema() {
  const scalar = (example: string): z.ZodType<string> =>
    z
      .union([z.string(), z.number(), z.boolean()], {
        error: ({ input }) => `${input === undefined ? "is missing" : "is not a plain value"}. Write ${example}.`,
      })
      .transform(String);
  const list = <T>(reader: Reader<T>, example = '"a*" or ["a", "b"]'): z.ZodType<T[]> =>
    z.preprocess(
      (value) => (Array.isArray(value) ? value : [value]),
      z.array(typed(reader, scalar(example))).min(1, "is an empty list, which matches nothing."),
    );
  const fields = z
    .custom<object>((value) => isObject(value) && Object.keys(value).length > 0, 'is not like {"team": "sales"}.')
    // A map, because a record would drop a field named `__proto__` and so widen the rule.
    .transform((value): unknown => new Map(Object.entries(value)))
    .pipe(z.map(z.string(), list(readPattern)));
  return z.object(
    {
      name: typed(readName, scalar('"name": "slow-logs"')),
      limit: typed(readLimit, scalar('"limit": "30s"')).optional(),
      overloadLimit: typed(readOverloadLimit, scalar('"overloadLimit": "1s"')).optional(),
      caller: list(readPattern).optional(),
      opaqueId: list(readHeaderPattern).optional(),
      index: list(readPattern).optional(),
      fingerprint: list(readFingerprint, '"0f160d678cc3"').optional(),
      kind: list(readKindPattern).optional(),
      tag: fields.optional(),
      untagged: typed(readUntagged, scalar('true, false or "only"')).optional(),
      dryRun: typed(readSwitch, scalar("true or false")).default(false),
      shed: typed(readSwitch, scalar('"shed": false')).default(true),
      until: typed(readTime, scalar('"until": "2026-01-31T06:00Z"')).optional(),
    },
    `is not an object. Write ${EXAMPLE}.`,
  );
}

/** A rule with both kinds of limit is in both lists, since each kind is looked up apart. */
export type RulesByLimit = Record<"age" | "overload", Rule[]> & {
  readonly unshed?: Rule[];
  readonly warnings?: readonly string[];
};

interface WrittenRule {
  readonly name: string;
  readonly age: Rule | undefined;
  readonly overload: Rule | undefined;
  /** What `"shed": false` keeps from the wait limit, as a `never`. */
  readonly unshed: Rule | undefined;
  /** It is about an index, a query or a kind, whoever asks. */
  readonly isForAnyone: boolean;
}

/** `REAPER_RULES`. */
export const readRules: Reader<RulesByLimit> = (text, refuse) => {
  if (text.length > MAX_LENGTH) return refuse(`is over ${MAX_LENGTH} characters. Use patterns to shorten it.`);
  const entries = readEntries(text, refuse);
  if (!entries) return undefined;
  const schema = ruleSchema();
  const placed: (WrittenRule & { place: string })[] = [];
  for (const [index, entry] of entries.entries()) {
    const name = isObject(entry) && typeof entry.name === "string" ? ` (${quote(entry.name)})` : "";
    const place = `rule ${index + 1}${name}`;
    const rule = readRule(entry, schema, (problem) => refuse(`${place} ${problem}`));
    if (!rule) continue;
    const namesake = placed.find((earlier) => sameName(earlier, rule));
    if (namesake) refuse(`${place} repeats the name of ${namesake.place}. Give each rule its own.`);
    for (const [kind, key] of [
      ["age", "limit"],
      ["overload", "overloadLimit"],
    ] as const) {
      const later = rule[kind];
      const shadow = later && placed.find(({ [kind]: earlier }) => earlier && shadows(earlier, later));
      const part = rule.age && rule.overload ? ` for its "${key}"` : "";
      if (shadow)
        refuse(`${place} can never be reached${part}: ${shadow.place} takes all its searches. Put it before that one.`);
    }
    placed.push({ ...rule, place });
  }
  return {
    age: placed.flatMap((rule) => sparingUntagged(rule.age, rule)).map(withListsSplit),
    overload: placed.flatMap((rule) => sparingUntagged(rule.overload, rule)).map(withListsSplit),
    unshed: placed.flatMap((rule) => sparingUntagged(rule.unshed, rule)).map(withListsSplit),
    warnings: [
      ...new Set(
        placed.flatMap(({ age, overload, unshed }) =>
          [age, overload, unshed].flatMap((rule) => (rule ? slipsIn(rule) : [])),
        ),
      ),
    ],
  };
};

/** Done after the search for unreachable rules, so that no policy is refused for what it did not write. */
function sparingUntagged(rule: Rule | undefined, { isForAnyone }: WrittenRule): Rule[] {
  if (!rule) return [];
  return [isForAnyone && rule.limitMs === NEVER ? { ...rule, untagged: true } : rule];
}

export function sameName(a: { readonly name: string }, b: { readonly name: string }): boolean {
  return a.name.toLowerCase() === b.name.toLowerCase();
}

function readRule(entry: unknown, schema: ReturnType<typeof ruleSchema>, refuse: Refuse): WrittenRule | undefined {
  const unknownKeys = isObject(entry) ? Object.keys(entry).filter((key) => !KEYS.includes(key)) : [];
  for (const key of unknownKeys) refuse(`has an unknown key ${quote(key)}. Did you mean "${nearest(key, KEYS).name}"?`);
  const { data, error } = schema.safeParse(entry);
  for (const { path, message } of error?.issues ?? []) {
    refuse(path[0] === undefined ? message : `"${String(path[0])}": ${message}`);
  }
  if (
    isObject(entry) &&
    entry.limit === undefined &&
    entry.overloadLimit === undefined &&
    (data ? data.shed : entry.shed === undefined)
  ) {
    if (entry.shed !== undefined)
      return refuse('has only "shed": true, which is the default. Write "shed": false, or give it a limit.');
    return refuse('"limit": is missing. Write "limit": "30s", "overloadLimit": "1s", or both.');
  }
  if (!data || unknownKeys.length > 0) return undefined;
  if (data.limit === NEVER && (data.overloadLimit ?? NEVER) !== NEVER) {
    return refuse(
      'has an "overloadLimit" beside "limit": "never", which spares in overload too. Give it a long "limit" instead.',
    );
  }
  const spares = data.limit === NEVER || data.overloadLimit === NEVER || !data.shed || data.dryRun;
  if (data.until !== undefined && spares) {
    return refuse(
      'has "until" beside never, "shed": false or "dryRun". A rule that spares may not expire, since its searches would then be cancelled with nobody there.',
    );
  }
  const namesSender =
    data.tag !== undefined ||
    [data.caller, data.opaqueId].some((patterns) => patterns?.every(({ matchesAll }) => !matchesAll));
  if (data.untagged && namesSender) {
    const keys = data.opaqueId ? '"opaqueId"' : '"caller" or "tag"';
    return refuse(`has "untagged" beside ${keys}, which no untagged search can match. Write two rules.`);
  }
  const { kind } = data;
  const exports = kind?.some(isExportKind);
  const conditions = {
    name: data.name,
    dryRun: data.dryRun,
    ...(data.until !== undefined && { until: data.until }),
    tagged: data.untagged !== "only",
    untagged: Boolean(data.untagged),
    callers: data.caller,
    opaqueIds: data.opaqueId,
    indices: data.index,
    fingerprints: data.fingerprint,
    kinds:
      kind && KINDS.filter((candidate: Kind) => matchesAny(kind, candidate) || (exports && candidate === "scroll")),
    ...(exports && { exports }),
    fields: data.tag,
  };
  const limited = (limitMs: number | undefined): Rule | undefined =>
    limitMs === undefined ? undefined : { ...conditions, limitMs };
  const isForAnyone = (data.index ?? data.fingerprint ?? kind) !== undefined && !namesSender && data.untagged !== false;
  const unshed = data.shed ? undefined : limited(NEVER);
  return { name: data.name, age: limited(data.limit), overload: limited(data.overloadLimit), unshed, isForAnyone };
}
