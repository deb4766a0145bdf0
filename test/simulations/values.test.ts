import { describe, expect, it } from "vitest";
import { MAX_CHARACTERS } from "../../functions/reaper/search/values/bounds.js";
import { FOR_EVER, lineOf, simulator } from "./simulator/index.js";
import { panel } from "./simulator/queries.js";
import {
  bornIn,
  cancelled,
  firstCancelAt,
  isPrompt,
  RUNAWAY,
  shareOf,
  storm,
  WATCH_OVERLOAD,
} from "./storm-fixtures.js";
import {
  causeOf,
  described,
  filtered,
  LEARNT,
  promptShare,
  repeatsAmong,
  STORM_MS,
  stormOf,
  term,
} from "./values-fixtures.js";

const report = (tenant) => ({ description: described(filtered(term("tenant", tenant))) });
const becauses = (searches) => [...new Set(repeatsAmong(searches).map((search) => lineOf(search).because))];

function expectRelief({ runaways, healthy }) {
  expect(cancelled(healthy).length).toBe(0);
  expect(promptShare(healthy)).toBeGreaterThanOrEqual(0.95);
  expect(shareOf(bornIn(runaways, LEARNT), (search) => causeOf(search) === "repeat")).toBeGreaterThan(0.6);
}

function expectWholeLimits(runaways) {
  expect(new Set(cancelled(runaways).map(causeOf))).toEqual(new Set(["overload"]));
  for (const { cancelsSent } of cancelled(runaways)) expect(cancelsSent[0].heldMs).toBeGreaterThanOrEqual(1000);
}

describe("a storm from the largest tenants", () => {
  it.each([
    [5, 30],
    [5, 300],
    [40, 300],
  ])("spares %i small ones that begin late and need %i ms, among two large ones", async (tenants, workMs) => {
    const storm = stormOf((n) => report(n % 2 ? "acme" : "globex"));
    const small = storm.every(230, [10_000, STORM_MS], (n) => storm.search("api", workMs, report(`s${n % tenants}`)));
    await storm.watch();
    expect(cancelled(small).length).toBe(0);
    expectRelief(storm);
  });

  it("gives a name that it has not seen a trial on a thread", async () => {
    const storm = stormOf((n) => report(n === 24 ? "initech" : "acme"));
    await storm.watch();
    const [{ heldMs }] = storm.runaways[24].cancelsSent;
    expect(heldMs).toBeGreaterThan(1000 / 3);
    expectRelief(storm);
  });
});

describe("a series is relieved", () => {
  const day = (n) => `logs-${new Date(Date.UTC(2025, 0, 1 + n)).toISOString().slice(0, 10).replaceAll("-", ".")}`;
  it.each([
    ["its daily indices", (n) => panel({ index: [n, n + 1, n + 2].map(day).join() })],
    ["its aggregations' names", (n) => panel().replace('"top"', `"agg_${n}"`).replace("overTime", `by${n}`)],
    ["a user's field", (n) => described(filtered({ exists: { field: `share_names.user${n}` } }))],
  ])("although it changes %s", async (_, descriptionOf) => {
    const storm = stormOf((n) => ({ description: descriptionOf(n) }));
    await storm.watch();
    expectRelief(storm);
  });

  it("although it is slow only in its fetch", async () => {
    const storm = stormOf(() => ({ ...RUNAWAY, workMs: 20, fetchMs: FOR_EVER }));
    await storm.watch();
    expectRelief(storm);
  });

  it("although some of its searches end by themselves after most of their limit", async () => {
    const storm = stormOf((n) => ({ ...RUNAWAY, ...(n < 2 && { workMs: 950, fetchMs: 300 }) }));
    storm.every(1, [1, 3], () => storm.search("web", 10));
    await storm.watch({ REAPER_OVERLOAD_LIMITS: "api=1300ms" });
    expect(storm.runaways[0].isAnswered).toBe(true);
    expectRelief(storm);
    expect(shareOf(bornIn(storm.runaways, LEARNT), ({ heldMs }) => heldMs < 430)).toBeGreaterThan(0.5);
  });
});

it("acts on a limit of 250 ms, where every runaway has another shape", async () => {
  const { runaways, healthy, watch } = stormOf((n) => ({ description: panel({ field: `field_${"x".repeat(n)}` }) }));
  await watch({ REAPER_OVERLOAD_LIMITS: "api=250ms" });
  expect(firstCancelAt(runaways)).toBeLessThan(2000);
  expect(new Set(cancelled(runaways).map(causeOf))).toEqual(new Set(["overload"]));
  expect(cancelled(healthy).length).toBe(0);
  expect(shareOf(healthy, isPrompt)).toBeGreaterThanOrEqual(0.95);
});

describe("a repeat's `because`", () => {
  it.each([true, false])("names the range that is wide (with narrow ones to compare: %s)", async (hasNarrow) => {
    const { runaways, every, search, watch } = stormOf(() => RUNAWAY);
    if (hasNarrow) every(200, [0, STORM_MS], () => search("api", 30, { description: panel({ hours: 1 }) }));
    await watch();
    expect(becauses(runaways)).toEqual([expect.stringMatching(/^range on @timestamp of 29d or more/)]);
  });

  it.each([
    ["false", "one value of tenant"],
    ["true", 'value of tenant "acme"'],
  ])("names a tenant's field, and with REAPER_LOG_QUERIES=%s is: %s", async (logsQueries, because) => {
    const { runaways, watch } = stormOf(() => report("acme"));
    const { audit, warnings } = await watch({ REAPER_LOG_QUERIES: logsQueries });
    expect(becauses(runaways)).toEqual([because]);
    expect(JSON.stringify([audit, warnings]).includes("acme")).toBe(logsQueries === "true");
  });
});

it("tells lists of megabytes from short ones", async () => {
  const ofUsers = (users) => ({ description: described(filtered({ terms: { user: users } })) });
  const { description } = ofUsers(Array.from({ length: 200_000 }, (_, n) => `user-${n}`));
  const storm = stormOf((n) => ({ description: description.replace("user-0", `other-${n}`) }));
  const short = storm.every(330, [0, STORM_MS], (n) => storm.search("api", 30, ofUsers([`user-${n}`, "a"])));
  await storm.watch();
  expect(description.length).toBeGreaterThan(MAX_CHARACTERS);
  expect(cancelled(short).length).toBe(0);
  expectRelief(storm);
});

it("gives every runaway its whole limit, and no `because`, with REAPER_OVERLOAD_REPEATS=false", async () => {
  const { runaways, watch } = stormOf(() => RUNAWAY);
  const { audit } = await watch({ REAPER_OVERLOAD_REPEATS: "false" });
  expectWholeLimits(runaways);
  expect(audit.filter(({ because, repeatOf }) => because || repeatOf)).toEqual([]);
});

it.each([
  ["huge", described(filtered(term("note", "x".repeat(MAX_CHARACTERS))))],
  [
    "deep",
    described({
      query: Array(100)
        .fill()
        .reduce((must) => ({ bool: { must } }), term("a", 1)),
    }),
  ],
  ["cut short", `${panel().slice(0, -40)}]`],
  ["unreadable", "something else"],
])("takes no search for a repeat whose description is %s", async (_, description) => {
  const { runaways, watch } = stormOf((n) => (n < 10 ? { description } : { workMs: 1 }));
  await watch();
  expectWholeLimits(runaways);
});

it("takes no runaway for cheap whose query ended before the reaper came, and whose fetch still waits", async () => {
  const sim = simulator();
  const early = sim.search("api", 4000, { ...RUNAWAY, fetchMs: 2 });
  const { runaways } = storm(sim, { window: [100, 25_000] });
  await sim.clock.run(sim.clock.sleep(5000).then(() => sim.reaper(WATCH_OVERLOAD).invoke(30_000)));
  expect(early.isAnswered).toBe(true);
  const late = bornIn(runaways, [15_000, 25_000]).map((runaway) => lineOf(runaway).heldMs);
  expect(shareOf(late, (heldMs) => heldMs === 0)).toBeGreaterThan(0.8);
});
