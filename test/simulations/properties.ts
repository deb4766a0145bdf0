import { beforeAll, expect, it } from "vitest";

const FIRST_SEED = Number(process.env.FIRST_SEED ?? 1);
/** A few seeds need not hold a case of every kind. */
const ENOUGH_SEEDS = 100;

/**
 * Plays each seed's scenario once, and makes a test of each property. A property's `test(run, check)` calls
 * `check(kind, holds, describe)` for every case in a run. Its `least` is the cases that a seed must give on average.
 * `hardSeeds` are played too, unless seeds are chosen: they hold cases that only thousands of seeds turn up.
 */
export function testProperties(properties, { scenarioOf, play, seeds: usualSeeds, hardSeeds = [] }) {
  const count = Number(process.env.SEEDS ?? usualSeeds);
  const all = [...Array.from({ length: count }, (_, n) => FIRST_SEED + n), ...(process.env.SEEDS ? [] : hardSeeds)];
  const results = Object.fromEntries(Object.keys(properties).map((title) => [title, { cases: {}, broken: new Map() }]));

  beforeAll(
    async () => {
      for (const seed of all) {
        const run = await play(scenarioOf(seed)).catch((cause) => {
          throw new Error(`Seed ${seed} threw: ${JSON.stringify(scenarioOf(seed))}`, { cause });
        });
        for (const [title, { test }] of Object.entries(properties)) {
          const { cases, broken } = results[title];
          test(run, (kind, holds, describe) => {
            cases[kind] = (cases[kind] ?? 0) + 1;
            if (!holds && !broken.has(seed)) broken.set(seed, describe());
          });
        }
      }
    },
    60_000 + 1000 * count,
  );

  it.each(Object.keys(properties).map((title) => [title]))("%s", (title) => {
    const { cases, broken } = results[title];
    const shown = [...broken]
      .slice(0, 3)
      .map(([seed, what]) => `Seed ${seed}: ${what}\n${JSON.stringify(scenarioOf(seed))}`);
    const seeds = [...broken.keys()].slice(0, 20).join(", ");
    expect(broken.size, `Broken by seeds ${seeds}\n${shown.join("\n")}\n`).toBe(0);
    if (count < ENOUGH_SEEDS) return;
    for (const [kind, least] of Object.entries(properties[title].least))
      expect(cases[kind] ?? 0, `Cases of "${kind}"`).toBeGreaterThanOrEqual(least * count);
  });
}
