import { asError, isObject, type JsonObject, parseJson } from "../reaper/index.js";
import { LOG_MS } from "./timing.js";

/** About 20,000 audit lines, which is ten minutes at the cap that `.env.example` proposes. */
const MAX_CHARACTERS = 12_000_000;

export type Condition =
  | { readonly field: string; readonly oneOf: readonly string[] }
  | { readonly field: string; readonly is: "text" | "positive" };

export interface PageRequest {
  readonly filterPattern: string;
  readonly startTime: number;
  readonly nextToken: string | undefined;
}

export interface Page {
  readonly events?:
    | readonly { readonly timestamp?: number | undefined; readonly message?: string | undefined }[]
    | undefined;
  readonly nextToken?: string | undefined;
}

/** One call of `FilterLogEvents` on the reaper's log group, newest first. */
export type ReadPage = (request: PageRequest, signal: AbortSignal) => Promise<Page>;

export interface Found {
  /** Oldest first. */
  readonly lines: readonly JsonObject[];
  /** False when there may be more. */
  readonly isWhole: boolean;
  readonly error?: Error;
}

/** The latest lines since `startTime` that meet every condition. Never throws: what was read before a failure is kept. */
export async function findLines(
  readPage: ReadPage,
  conditions: readonly Condition[],
  startTime: number,
): Promise<Found> {
  const filterPattern = `{ ${conditions.flatMap(inPattern).join(" && ")} }`;
  const signal = AbortSignal.timeout(LOG_MS);
  const found: { at: number; line: JsonObject }[] = [];
  const lines = (): JsonObject[] => found.sort((a, b) => a.at - b.at).map(({ line }) => line);
  let characters = 0;
  let nextToken: string | undefined;
  try {
    // A page may be empty and still not be the last.
    do {
      const page = await readPage({ filterPattern, startTime, nextToken }, signal);
      for (const { timestamp = 0, message = "" } of page.events ?? []) {
        characters += message.length;
        const line = parseJson(message);
        if (isObject(line) && conditions.every((condition) => meets(line, condition)))
          found.push({ at: timestamp, line });
      }
      nextToken = page.nextToken;
    } while (nextToken && characters < MAX_CHARACTERS && !signal.aborted);
    return { lines: lines(), isWhole: !nextToken };
  } catch (thrown) {
    const isOnlyLong = signal.aborted && found.length > 0;
    return { lines: lines(), isWhole: false, ...(!isOnlyLong && { error: asError(thrown) }) };
  }
}

/** A value that the pattern's syntax would read as more than text is left out of it, and left to `meets`. */
function inPattern(condition: Condition): string[] {
  const field = `$.${condition.field}`;
  if ("is" in condition) return [condition.is === "text" ? `${field} = "*"` : `${field} > 0`];
  if (!condition.oneOf.every((value) => /^[\w ./:-]+$/.test(value))) return [];
  return [`(${condition.oneOf.map((value) => `${field} = "${value}"`).join(" || ")})`];
}

function meets(line: JsonObject, condition: Condition): boolean {
  const value = line[condition.field];
  if ("oneOf" in condition) return typeof value === "string" && condition.oneOf.includes(value);
  return condition.is === "text" ? typeof value === "string" : typeof value === "number" && value > 0;
}
