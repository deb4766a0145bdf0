// For work on the reaper. BENCH_ROWS is a regular expression that picks the rows of storms by "SERVER: ROW",
// BENCH_SECONDS shortens every storm, and BENCH_DUMP names a file that gets a line of JSON for each run.
import { appendFileSync } from "node:fs";

const { BENCH_ROWS, BENCH_SECONDS, BENCH_DUMP } = process.env;

/** Figures from some of the rows, or from shorter storms, must not reach the docs. */
export const isTuning = Boolean(BENCH_ROWS || BENCH_SECONDS);

export const isPicked = (release, name) => new RegExp(BENCH_ROWS ?? "", "i").test(`${release.name}: ${name}`);

export const shortened = (seconds) => Math.min(seconds, Number(BENCH_SECONDS) || seconds);

export function dump(run) {
  if (BENCH_DUMP) appendFileSync(BENCH_DUMP, `${JSON.stringify(run)}\n`);
}
