import { median, spread } from "./stats.js";

const [WIDTH, LABELS, BARS, ROW] = [860, 270, 370, 22];

const text = (x, y, words, extra = "") =>
  `<text x="${x}" y="${y}" ${extra}>${words.replaceAll("&", "&amp;").replaceAll("<", "&lt;")}</text>`;

/** One panel for each result that has bars, each on its own scale from zero. The first bar is ours. */
export function chart(results) {
  const shapes = [];
  let y = 4;
  for (const { title, bars } of results.filter((result) => Object.keys(result.bars ?? {}).length > 1)) {
    shapes.push(text(12, y + 24, title, 'font-weight="bold"'));
    y += 34;
    const longest = Math.max(...Object.values(bars).flat());
    const x = (value) => Math.round(LABELS + Math.max(1, (value / longest) * BARS));
    for (const [index, [name, values]] of Object.entries(bars).entries()) {
      shapes.push(
        text(LABELS - 8, y + 13, name, 'text-anchor="end"'),
        `<rect x="${LABELS}" y="${y}" width="${x(median(values)) - LABELS}" height="16" fill="${index === 0 ? "#2f81f7" : "#afb8c1"}"/>`,
        `<path d="M${x(Math.min(...values))} ${y + 8}H${x(Math.max(...values))}" stroke="#1f2328"/>`,
        text(x(Math.max(...values)) + 8, y + 13, spread(values)),
      );
      y += ROW;
    }
  }
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${y + 36}" font-family="sans-serif" font-size="13" fill="#1f2328">`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    ...shapes,
    text(
      12,
      y + 24,
      "Shorter is better. Bars are medians; lines run from the lowest repeat to the highest.",
      'fill="#59636e"',
    ),
    "</svg>\n",
  ].join("\n");
}
