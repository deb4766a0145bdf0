import { isObject, parseJson } from "../json.js";

const BATCH_BYTES = 64 * 1024;
/** How one entry of an array ends and the next begins. Only parsing shows whether that array is the right one. */
const SEAM = Buffer.from('},{"');

/**
 * Parses a JSON body as it arrives. A long top-level `tasks` array is taken out in batches and handed to `onTasks`,
 * because text, parsed entries and tasks, all held at once, would take ten times the answer's size.
 */
export class BodyParser {
  /** The text up to the end of an entry of `tasks`. */
  #head: string | undefined;
  #chunks: Buffer[] = [];
  #bytes = 0;
  #nextTryAt = BATCH_BYTES;

  constructor(private readonly onTasks?: (entries: readonly unknown[]) => void) {}

  write(chunk: Buffer): void {
    this.#chunks.push(chunk);
    this.#bytes += chunk.length;
    if (!this.onTasks || this.#bytes < this.#nextTryAt) return;
    const held = Buffer.concat(this.#chunks);
    const seam = held.lastIndexOf(SEAM);
    const taken = seam >= 0 && this.#take(held.toString("utf8", 0, seam + 1));
    const rest = taken ? held.subarray(seam + 2) : held;
    this.#chunks = [rest];
    this.#bytes = rest.length;
    // Doubling keeps the work linear for an answer of any other shape.
    this.#nextTryAt = Math.max(BATCH_BYTES, rest.length * 2);
  }

  /** The whole text of a short body, before `end`. Never a part of one: the cut could fall inside an echoed credential. */
  shortText(): string | undefined {
    return this.#head === undefined && this.#bytes < BATCH_BYTES ? Buffer.concat(this.#chunks).toString() : undefined;
  }

  /** The body, less the entries that were handed over. Undefined when it is not JSON. */
  end(): unknown {
    const rest = Buffer.concat(this.#chunks.splice(0)).toString();
    return parseJson(this.#head === undefined ? rest : `${this.#head},${rest}`);
  }

  #take(text: string): boolean {
    if (this.#head !== undefined) {
      const entries = parseJson(`[${text}]`);
      if (Array.isArray(entries)) this.onTasks?.(entries);
      return entries !== undefined;
    }
    const closed = parseJson(`${text}]}`);
    if (isObject(closed) && Object.keys(closed).at(-1) === "tasks") this.#head = text;
    return this.#head !== undefined;
  }
}
