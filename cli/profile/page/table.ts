import { type Dimension, type Row, sum } from "../ranking.js";
import { durationText, meanText, shareText } from "../words.js";
import { byId, element, swatch } from "./dom.js";
import { type Member, REST_COLOUR } from "./model.js";

const MOST = { rows: 30, members: 3 };

/** The keys of the rows that are open, which stay so while another span is chosen. */
const opened = new Set<string>();

export function showRanking(rows: readonly Row<Member>[], by: Dimension, colours: ReadonlyMap<string, string>): void {
  const table = byId<HTMLTableElement>("ranking");
  table.hidden = rows.length === 0;
  byId("dimension").textContent = by.charAt(0).toUpperCase() + by.slice(1);
  table.tBodies[0]?.replaceChildren(
    ...rows.slice(0, MOST.rows).flatMap((row) => linesOf(row, colours.get(row.key) ?? REST_COLOUR)),
  );
  const rest = rows.slice(MOST.rows);
  const share = shareText(sum(rest, "sharePercent"));
  byId("more").textContent = rest.length > 0 ? `Not shown: ${rest.length} more, with ${share} together.` : "";
}

function linesOf(row: Row<Member>, colour: string): HTMLElement[] {
  const { key, sharePercent, threads, waiting, costMs, samples } = row;
  const figures = [
    shareText(sharePercent),
    meanText(threads),
    meanText(waiting),
    durationText(costMs),
    String(samples),
  ];
  const lineWith = (...name: (Node | string)[]): HTMLElement =>
    element("tr", {}, element("th", { scope: "row" }, ...name), ...figures.map((text) => element("td", {}, text)));
  const shaped = row.members.filter(({ fingerprint }) => fingerprint).slice(0, MOST.members);
  if (shaped.length === 0) return [lineWith(swatch(colour), key)];

  const lists = shaped.map((member) => factsOf(member, member.threadMs / (sum(row.members, "threadMs") || 1)));
  const details = element("tr", {}, element("td", { colSpan: 1 + figures.length }, ...lists));
  const button = element("button", { type: "button" }, swatch(colour), key);
  const show = (): void => {
    details.hidden = !opened.has(key);
    button.ariaExpanded = String(opened.has(key));
  };
  button.addEventListener("click", () => {
    if (!opened.delete(key)) opened.add(key);
    show();
  });
  show();
  return [lineWith(button), details];
}

function factsOf({ caller, fingerprint, indices, shape, sizes, rule }: Member, share: number): HTMLElement {
  const facts = Object.entries({
    Searches: `${shareText(100 * share)} of this row, from ${caller}, fingerprint ${fingerprint}`,
    Indices: indices,
    Shape: shape,
    "A long one had": sizes,
    "Rule to try": rule,
  });
  const items = facts.flatMap(([name, fact]) => (fact ? [element("dt", {}, name), element("dd", {}, fact)] : []));
  return element("dl", {}, ...items);
}
