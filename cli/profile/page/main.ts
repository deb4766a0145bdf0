import type { PageData } from "../page-data.js";
import { type Dimension, type Row, sum } from "../ranking.js";
import { gapsText, meansText, shareText, spanText } from "../words.js";
import { Charts } from "./charts.js";
import { byId } from "./dom.js";
import { coloursOf, gapMsOf, type Member, namesNobody, rowsOf, type Span, timeOf } from "./model.js";
import { showRanking } from "./table.js";

const data: PageData = JSON.parse(byId("data").textContent ?? "");
const ALL: Span = [0, data.steps.length];
const sliders = [byId<HTMLInputElement>("first"), byId<HTMLInputElement>("last")] as const;
const charts = new Charts(data, choose);

let { by } = data;
let span = ALL;
let colours = coloursOf(data, by);

function choose(chosen: Span): void {
  span = chosen;
  const steps = data.steps.slice(...span);
  const [from, until, seenMs] = [timeOf(data, span[0]), timeOf(data, span[1]), sum(steps, "seenMs")];
  const rows = rowsOf(data, by, span);
  const means = {
    threads: sum(rows, "threads"),
    waiting: sum(rows, "waiting"),
    poolSize: sum(steps, "poolMs") / seenMs,
  };
  const gapMs = steps.reduce((total, _, place) => total + gapMsOf(data, span[0] + place), 0);
  const cancels = Math.round(sum(steps, "cancels"));
  byId("place").textContent = `Search threads of ${data.cluster}, ${spanText(from, until)}`;
  byId("headline").textContent = seenMs > 0 ? headlineOf(rows) : "The cluster was not seen in this time";
  byId("means").textContent =
    seenMs > 0 ? meansText(means) + (cancels > 0 ? ` The reaper cancelled ${cancels}.` : "") : "";
  byId("gaps").textContent = gapsText(until - from, gapMs, sum(steps, "incompleteMs")) ?? "";
  for (const [side, slider] of sliders.entries()) {
    slider.valueAsNumber = span[side] ?? 0;
    slider.ariaValueText = new Date(side === 0 ? from : until).toISOString();
  }
  charts.show(span);
  showRanking(rows, by, colours);
}

function headlineOf(rows: readonly Row<Member>[]): string {
  const first = rows.find(({ key, threads }) => threads > 0 && !namesNobody(key));
  if (first) return `${nameOf(first)} had ${shareText(first.sharePercent)} of the thread time`;
  return rows.length > 0 ? `No ${by} could be named for the thread time` : "No search was seen on a thread";
}

function nameOf({ key, members: [largest] }: Row<Member>): string {
  if (by !== "caller") return `The ${by} ${key}`;
  if (largest?.caller === key || !largest?.fingerprint) return key;
  return `One untagged query${largest.indices ? ` on ${largest.indices}` : ""}`;
}

function draw(): void {
  charts.draw(by, colours);
  // The charts have no scales until the library has laid them out, which it does in a microtask.
  queueMicrotask(() => choose(span));
}

document.title = `Search threads of ${data.cluster}`;
for (const radio of byId("by").querySelectorAll("input")) {
  radio.checked = radio.value === by;
  radio.addEventListener("change", () => {
    by = radio.value as Dimension;
    colours = coloursOf(data, by);
    draw();
  });
}
const [first, last] = sliders;
Object.assign(first, { min: 0, max: data.steps.length - 1 });
Object.assign(last, { min: 1, max: data.steps.length });
first.addEventListener("input", () => choose([first.valueAsNumber, Math.max(span[1], first.valueAsNumber + 1)]));
last.addEventListener("input", () => choose([Math.min(span[0], last.valueAsNumber - 1), last.valueAsNumber]));
byId("all").addEventListener("click", () => choose(ALL));
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw);
addEventListener("resize", draw);
draw();
