import { KIBANA_TASK } from "../search/kibana.js";

/** What a pattern is held against. A header and a tag's field may hold nearly anything, so less is a slip there. */
export type Subject = "caller" | "index" | "text";

/** A pattern that is legal, but is unlikely to match what its writer had in mind. */
export interface Slip {
  /** As it follows the pattern in a sentence. */
  readonly cause: string;
  /** The patterns to write instead. */
  readonly meant: readonly string[];
  /** False when it may also be right as it stands, and so must not be read in another way. */
  readonly isCertain: boolean;
}

interface Mending {
  readonly cause: string;
  readonly subjects: readonly Subject[];
  readonly mend: (text: string) => string | string[];
  readonly isDoubtful?: boolean;
}

const EVERY_SUBJECT = ["caller", "index", "text"] as const;
const REGEX = "is read letter for letter, since only * is special";
/** Bound the work on a pattern that is made of groups. */
const MAX_LENGTH = 512;
const MAX_READINGS = 32;

/** Each works on what the ones before it have left. */
const MENDINGS: readonly Mending[] = [
  {
    cause: "has a typographic character in place of a plain one",
    subjects: EVERY_SUBJECT,
    mend: (text) =>
      text
        .replace(/[\u2010-\u2015\u2212\uFE58\uFE63\uFF0D]/g, "-")
        .replace(/[\u204E\u2217\u2731\uFE61\uFF0A]/g, "*")
        .replaceAll("\uFF1A", ":"),
  },
  {
    cause: "has more in it than the caller's name",
    subjects: ["caller"],
    mend: (text) =>
      text
        .replace(/^(?:[-*+>] +|\d{1,2}[.)] +|(?:x-opaque-id|caller|REAPER_\w+) *: *)(?=\S)/i, "")
        .replace(/^(?:\[([^[\]]+)]|<([^<>]+)>|\(([^()|]+)\))$/, "$1$2$3")
        .replace(/(?<=\w) ?:$/, ""),
  },
  { cause: REGEX, subjects: ["caller", "index"], mend: withoutRegex },
  { cause: "is read as one name", subjects: EVERY_SUBJECT, mend: alternativesIn },
  // `.*` is also how dotted names and hidden indices are matched, as in `com.acme.*` and `partial-.*`.
  { cause: REGEX, subjects: ["caller", "text"], mend: (text) => text.replace(/^\.\*.*|(?<=[-_:/ ])\.\*/g, starsOnly) },
  { cause: REGEX, subjects: ["index"], mend: (text) => text.replace(/(?<=\w[-_])(?<!partial-|restored-)\.\*/g, "*") },
  { cause: "is not how Kibana's callers are named", subjects: ["caller"], mend: asKibanaNamesIt },
  {
    cause: "matches none of Kibana's own callers",
    subjects: ["caller"],
    mend: (text) => text.replace(/^kibana$/i, "kibana:*"),
    isDoubtful: true,
  },
  {
    cause: "is read as the name of one caller",
    subjects: ["caller"],
    mend: (text) => text.replace(/^_?(?:defaults?|all|any|others?|else|rest|every(?:one|body|thing)|fallback)$/i, "*"),
    isDoubtful: true,
  },
];

export function slipIn(text: string, subject: Subject): Slip | undefined {
  if (text.length > MAX_LENGTH) return undefined;
  let meant = [text];
  const applied: Mending[] = [];
  for (const mending of MENDINGS.filter(({ subjects }) => subjects.includes(subject))) {
    const mended = [...new Set(meant.flatMap((reading) => mending.mend(reading)))].slice(0, MAX_READINGS);
    if (mended.join("\n") !== meant.join("\n")) applied.push(mending);
    meant = mended;
  }
  const [first] = applied;
  return first && { cause: first.cause, meant, isCertain: !applied.some(({ isDoubtful }) => isDoubtful) };
}

/** Whether the caller's name can only stand for the searches that have none. */
export function meansUntagged(caller: string): boolean {
  return /^[([<_]?(?:un-?tagged|no[-_ ]?(?:tag|caller|header))[)\]>]?$/i.test(caller);
}

/** The advice for a pattern that tries what no pattern can do, so that there is none to write instead. */
export function adviceOn(text: string, subject: Subject): string | undefined {
  if (/\$\{\w|\$[A-Z_]{2}|%[A-Z_]{3,}%|\{\{/.test(text)) {
    return "holds a variable, and nothing is expanded. Write its value";
  }
  if (subject === "index" ? /^[-!]./.test(text) : /^![^!]/.test(text)) {
    return "excludes nothing. Give what you want to leave out a limit of its own, such as never";
  }
  if (subject !== "caller") return undefined;
  if (meansUntagged(text)) {
    return 'is read as the name of one caller. For searches with no X-Opaque-Id, set REAPER_UNTAGGED_LIMIT or REAPER_UNTAGGED_OVERLOAD_LIMIT, or write "untagged": "only" in a rule';
  }
  const [, key] = /^(index|kind|fingerprint) *:/i.exec(text) ?? [];
  return key && `is read as the name of a caller. Write a rule with "${key.toLowerCase()}" in REAPER_RULES`;
}

function starsOnly(text: string): string {
  return text.replaceAll(".*", "*");
}

/** Regular expressions, a shell's globs and SQL's `LIKE`. */
function withoutRegex(text: string): string {
  const plain = text
    .replace(/^\/(.*(?:\.[*+]|[|^$]).*)\/$/, "$1")
    .replace(/^\^(?=.)|(?<=.)\$$/g, "")
    .replace(/(?:\[[\w-]*\w-\w[\w-]*]|\\[dw])(?:[*+]|\{\d+})?|\.\+/g, "*")
    .replace(/(?<=[\w*-])\?+(?=$|[-_.|])|(?<=[\w:.-])(?<!%\w*)%$|^%(?![\da-f]{2}|[A-Z_]+%)(?=.)/g, "*")
    .replace(/\\(?=[-.])/g, "");
  // In what has shown itself to be a regular expression, `.*` cannot be a dot and a star.
  const glob = plain === text ? text : starsOnly(plain).replace(/\*+/g, "*");
  return glob === "*" && !/^[/^]*(?:\.[*+]|%)[$/]*$/.test(text) ? text : glob;
}

function alternativesIn(text: string): string[] {
  const [, before, group = "", after] = /^([^()]*)\((?:\?:)?([^()]*\|[^()]*)\)([^()]*)$/.exec(text) ?? [];
  const parts =
    before === undefined
      ? text.split(/ *\| *| +(?:and|or|[&+/]) +|(?<=\d),(?=\d)/i)
      : group.split("|").map((part) => before + part.trim() + after);
  const names = parts.filter(Boolean);
  // `billing|*` is for a header such as `billing|<request id>`. As a list it would take in every caller.
  return names.length === 0 || names.some((name) => /^\.?\*+$/.test(name)) ? [text] : names;
}

/** Its header has `kibana:application:discover` and `kibana:task%20manager`, which are not what rules see. */
function asKibanaNamesIt(text: string): string {
  if (!/^kibana:/i.test(text)) return text;
  return text
    .replace(/^kibana:(?: +(?=[a-z]{3}|\*))?(?:application:(?=\w))?/i, (start) => start.slice(0, "kibana:".length))
    .replace(/^kibana:task(?:[-_]|%20|)manager/i, KIBANA_TASK)
    .replaceAll("%20", " ")
    .replace(/%3A/gi, ":");
}
