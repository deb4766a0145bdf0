import { percent } from "./stats.js";

const [WIDTH, LEFT, RIGHT, PLOT, PANEL] = [860, 86, 20, 110, 158];
/** The scale is logarithmic, and a search with no answer is drawn above it. */
const TICKS = { "10 ms": 10, "100 ms": 100, "1 s": 1000, "10 s": 10_000 };
const [LEAST_MS, MOST_MS, NO_ANSWER_MS] = [2, 60_000, 150_000];

const text = (x, y, words, extra = "") => `<text x="${x}" y="${y}" ${extra}>${words}</text>`;
const label = (x, y, words, anchor) => text(x, y, words, `text-anchor="${anchor}" fill="#59636e" font-size="12"`);

/** One panel for each run of a storm, with a dot for each quick search: when it was sent, and how long it took. */
export function chart(runs) {
  const seconds = Math.round(Math.max(...runs.flatMap(({ quick }) => quick.map(({ atMs }) => atMs))) / 1000);
  const x = (ms) => (LEFT + ((WIDTH - LEFT - RIGHT) * ms) / (seconds * 1000)).toFixed(1);
  const panels = runs.flatMap(({ title, quick, sent, answered, promptly }, n) => {
    const bottom = 30 + (n + 1) * PANEL - 10;
    const y = (ms) => Math.round(bottom - (PLOT * Math.log(ms / LEAST_MS)) / Math.log(NO_ANSWER_MS / LEAST_MS));
    const dots = (colour, searches, msOf) =>
      `<path stroke="${colour}" stroke-width="4" stroke-linecap="round" d="${searches.map((one) => `M${x(one.atMs)} ${y(msOf(one))}h0`).join("")}"/>`;
    const total = `${percent(answered / sent)} answered, ${percent(promptly / sent)} within 1 s`;
    return [
      text(LEFT, bottom - PLOT - 14, title, 'font-weight="bold"'),
      text(WIDTH - RIGHT, bottom - PLOT - 14, total, 'text-anchor="end"'),
      ...Object.entries({ ...TICKS, "no answer": NO_ANSWER_MS }).flatMap(([words, ms]) => [
        `<path d="M${LEFT} ${y(ms)}H${WIDTH - RIGHT}" stroke="#d8dee4"/>`,
        label(LEFT - 10, y(ms) + 4, words, "end"),
      ]),
      dots(
        "#0969da",
        quick.filter(({ fate }) => fate === "answered"),
        ({ tookMs }) => Math.min(MOST_MS, Math.max(LEAST_MS, tookMs)),
      ),
      dots(
        "#cf222e",
        quick.filter(({ fate }) => fate !== "answered"),
        () => NO_ANSWER_MS,
      ),
    ];
  });
  const axis = 30 + runs.length * PANEL + 10;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${axis + 32}" font-family="sans-serif" font-size="14" fill="#1f2328">`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    label(LEFT, 22, "Each dot is one healthy search. Its height is how long it waited for its answer.", "start"),
    ...panels,
    ...Array.from({ length: Math.floor(seconds / 10) + 1 }, (_, n) =>
      label(x(n * 10_000), axis, `${n * 10} s`, "middle"),
    ),
    label(
      (LEFT + WIDTH) / 2,
      axis + 20,
      "Time since dashboard panels over 21 to 30 days began to arrive, two a second",
      "middle",
    ),
    "</svg>\n",
  ].join("\n");
}
