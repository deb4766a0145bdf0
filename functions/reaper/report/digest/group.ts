import type { Outcome } from "../../engine/cancel/messages.js";
import { Frequent } from "./frequent.js";
import { CAUSES, type CauseName, isBlamed, type Line, OUTCOMES } from "./line.js";

const COUNTED = [...CAUSES, ...OUTCOMES];
const NO_COUNTS = COUNTED.map(() => 0);

const UUID = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}/gi;
const OTHER_ID = /[\da-f]{16,}|\d{7,}/gi;
const MAY_HAVE_ID = /[\da-f]{7}/i;

/** A caller with a `*` for each request id in it. OpenSearch Dashboards sends nothing but a new UUID each time. */
export function withoutIds(caller: string): string {
  return MAY_HAVE_ID.test(caller) ? caller.replace(UUID, "*-*-*-*-*").replace(OTHER_ID, "*") : caller;
}

/** The lines of one caller and one fingerprint, or of several such groups that were folded into one. */
export class Group {
  searches = 0;
  /** Its searches that were overdue for the threads or the heap that they took. */
  blamed = 0;
  readonly callers = new Frequent();
  readonly fingerprints = new Frequent();
  readonly indices = new Frequent();
  readonly kinds = new Frequent();
  readonly because = new Frequent();
  /** The line that says most: the first with the weightiest cause. */
  example: Line | undefined;
  /** The first shape that a line of its own had. */
  shaped: Pick<Line, "fingerprint" | "shape"> | undefined;
  first = Number.POSITIVE_INFINITY;
  last = Number.NEGATIVE_INFINITY;
  ageMs = 0;
  heldMs = 0;
  heapPercent = 0;
  waitMs = 0;
  costMs = 0;
  /** Its searches are pages of exports. Only the rest has both those and others. */
  isExport = false;
  /** How many groups were folded into it. */
  folded = 0;
  /** What they have in common. */
  likeness: string | undefined;
  /** It holds what was left over when there were too many groups, and says nothing of any one culprit. */
  isRest = false;
  readonly #counts = NO_COUNTS.slice();

  /** `callerPattern` matches all of its callers. */
  constructor(
    readonly key: string,
    readonly cluster: string | undefined,
    public callerPattern = "",
  ) {}

  has({ cause, outcome }: Pick<Line, "cause" | "outcome">): boolean {
    return this.countOf(outcome) > 0 && (!cause || this.countOf(cause) > 0);
  }

  countOf(name: CauseName | Outcome): number {
    return this.#counts[COUNTED.indexOf(name)] ?? 0;
  }

  count({ cause, outcome }: Pick<Line, "cause" | "outcome">, change: 1 | -1): void {
    this.searches += change;
    this.#counts[COUNTED.indexOf(outcome)] = this.countOf(outcome) + change;
    if (cause) this.#counts[COUNTED.indexOf(cause)] = this.countOf(cause) + change;
    if (cause && cause !== "age") this.blamed += change;
  }

  describe(line: Line): void {
    this.isExport = line.isExport;
    this.callers.add(line.caller);
    this.fingerprints.add(line.fingerprint);
    this.kinds.add(line.kind);
    this.because.add(line.because);
    for (const index of line.indices) this.indices.add(index);
    if (line.shape) this.shaped ??= line;
    this.#widen(line, line.time ?? this.first, line.time ?? this.last, line);
  }

  include(other: Group): void {
    this.callerPattern = this.folded === 0 ? other.callerPattern : covering(this.callerPattern, other.callerPattern);
    this.folded += other.folded || 1;
    this.isRest ||= other.isRest;
    this.isExport = other.isExport;
    this.searches += other.searches;
    this.blamed += other.blamed;
    for (let at = 0; at < COUNTED.length; at++) this.#counts[at] = (this.#counts[at] ?? 0) + (other.#counts[at] ?? 0);
    this.callers.include(other.callers);
    this.fingerprints.include(other.fingerprints);
    this.kinds.include(other.kinds);
    this.because.include(other.because);
    this.indices.include(other.indices);
    this.shaped ??= other.shaped;
    this.#widen(other, other.first, other.last, other.example);
  }

  #widen(
    most: Pick<Line, "ageMs" | "heldMs" | "heapPercent" | "waitMs" | "costMs">,
    first: number,
    last: number,
    example?: Line,
  ): void {
    this.first = Math.min(this.first, first);
    this.last = Math.max(this.last, last);
    this.ageMs = Math.max(this.ageMs, most.ageMs);
    this.heldMs = Math.max(this.heldMs, most.heldMs);
    this.heapPercent = Math.max(this.heapPercent, most.heapPercent);
    this.waitMs = Math.max(this.waitMs, most.waitMs);
    this.costMs = Math.max(this.costMs, most.costMs);
    if (!this.example || (example && weightOf(example) > weightOf(this.example))) this.example = example;
  }
}

/** An export sends one page at a time, so many cancelled pages are still no storm. */
export function byBlame(a: Group, b: Group): number {
  const isStorm = ({ blamed, isExport }: Group): number => Number(blamed > 0 && !isExport);
  return (
    Number(a.isRest) - Number(b.isRest) ||
    isStorm(b) - isStorm(a) ||
    b.blamed - a.blamed ||
    b.searches - a.searches ||
    b.ageMs - a.ageMs
  );
}

/** A search that was shed had passed no limit, so its line says less than one that had. */
function weightOf(line: Line): number {
  return line.cause === "wait" ? 1 : isBlamed(line) ? 2 : 0;
}

/** `req-*` for `req-17` and `req-18`: the whole words that both begin with. */
function covering(a: string, b: string): string {
  if (a === b || (a.endsWith("*") && b.startsWith(a.slice(0, -1)))) return a;
  let length = 0;
  while (length < a.length && a[length] === b[length]) length += 1;
  while (length > 0 && !/[-_ .:/;=]/.test(a.charAt(length - 1))) length -= 1;
  return `${a.slice(0, length)}*`;
}
