export function percentile(values, share) {
  const sorted = values.toSorted((a, b) => a - b);
  return sorted[Math.max(0, Math.ceil(sorted.length * share) - 1)];
}

export const median = (values) => percentile(values, 0.5);

export const percent = (share) => `${Number((100 * share).toFixed(1))}%`;

export const round = (value) =>
  value >= 100 ? Math.round(value).toLocaleString("en") : String(Number(value.toPrecision(2)));

/** The median, then the lowest and the highest. */
export const spread = (values, unit = "ms") =>
  `${round(median(values))} ${unit} (${round(Math.min(...values))} to ${round(Math.max(...values))})`;

/** Runs every arm once in each round, each round starting with another, so that no arm always has the warmer machine. */
export async function sideBySide(rounds, arms) {
  const entries = Object.entries(arms);
  const results = Object.fromEntries(entries.map(([name]) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (let turn = 0; turn < entries.length; turn++) {
      const [name, measure] = entries[(round + turn) % entries.length];
      results[name].push(await measure());
    }
  }
  return results;
}

/** Keeps one field of each arm's results. */
export const pick = (results, field) =>
  Object.fromEntries(Object.entries(results).map(([name, runs]) => [name, runs.map((run) => run[field])]));

/** A benchmark of something that did not work would be a false figure. */
export function insist(condition, what) {
  if (!condition) throw new Error(`The benchmark went wrong: ${what}`);
}
