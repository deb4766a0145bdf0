import stringWidth from "string-width";
import type { Finding, Run } from "../../functions/reaper/index.js";
import { formatDuration, printable, ReaperError, readDescription } from "../../functions/reaper/index.js";
import { paint, widthOf } from "../terminal.js";
import type { Group } from "./groups.js";

/** A search may end between the view and the key. */
const MOST_TRIED = 3;
const FETCH_MS = 3000;
/** More than anyone will scroll through, where one query can be megabytes. */
const MAX_CHARACTERS = 100_000;
const TITLE_WIDTH = 13;

/** One search of a row, in full. Only the terminal gets its values, as from `tasks --detailed`. */
export class Example {
  #finding: Finding | undefined;
  #query = "Fetching…";
  #drawn: { readonly width: number; readonly lines: string[] } | undefined;

  constructor(readonly group: Group) {
    [this.#finding] = group.foremost;
  }

  async fetch({ cluster }: Run): Promise<void> {
    try {
      for (const finding of this.group.foremost.slice(0, MOST_TRIED)) {
        const { top, kind } = finding.verdict.search;
        const found = await cluster.get(top.id, FETCH_MS);
        if (!("task" in found)) continue;
        const { description = "" } = found.task;
        const text = readDescription(description, kind).queries.join(" ") || description;
        this.#finding = finding;
        return this.#show(printable(text, MAX_CHARACTERS) || "The server does not show it.");
      }
      this.#show("It ended before it could be fetched.");
    } catch (error) {
      if (!(error instanceof ReaperError)) throw error;
      this.#show(printable(`It could not be fetched: ${error.message}`, MAX_CHARACTERS));
    }
  }

  get lines(): string[] {
    if (this.#drawn?.width !== widthOf()) this.#drawn = { width: widthOf(), lines: this.#draw() };
    return this.#drawn.lines;
  }

  #show(query: string): void {
    this.#query = query;
    this.#drawn = undefined;
  }

  #draw(): string[] {
    if (!this.#finding) return [];
    const { verdict, details, thread } = this.#finding;
    const { top } = verdict.search;
    const state = thread === "holding" ? ", holding a thread" : thread ? ", waiting" : "";
    return Object.entries({
      Search: `${top.id}, ${formatDuration(verdict.ageMs)} old${state}`,
      Header: printable(top.opaqueId ?? "none", MAX_CHARACTERS),
      Indices: details?.indices?.join() ?? "not known",
      Fingerprint: details?.fingerprint ?? "not known",
      Shape: details?.shape ?? "not known",
      Query: this.#query,
    }).flatMap(([title, text]) =>
      broken(text, widthOf() - TITLE_WIDTH).map(
        (line, place) => paint("bold", (place === 0 ? title : "").padEnd(TITLE_WIDTH)) + line,
      ),
    );
  }
}

/** Breaks anywhere, and keeps every space. Wrapping at words would freeze the screen on a long list that has none. */
function broken(text: string, width: number): string[] {
  const lines: string[] = [];
  let [line, used] = ["", 0];
  for (const character of text) {
    const columns = character <= "~" ? 1 : stringWidth(character);
    if (line && used + columns > width) {
      lines.push(line);
      [line, used] = ["", 0];
    }
    line += character;
    used += columns;
  }
  return [...lines, line];
}
