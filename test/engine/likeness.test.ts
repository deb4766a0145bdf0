import { expect, it } from "vitest";
import { CostlyNames, covers } from "../../functions/reaper/engine/ledger/likeness.js";
import { valuesOf } from "./fixtures.js";

const includes = (tenants, tenant) =>
  new CostlyNames([...tenants].map((one) => valuesOf(100, one))).include(valuesOf(100, tenant));

it("takes a search for about as large from half the size on", () => {
  expect([49, 50, 1000].map((size) => covers(valuesOf(100), valuesOf(size)))).toEqual([false, true, true]);
});

it("knows a name once two costly searches have had it", () => {
  expect([..."abc"].map((tenant) => includes("aab", tenant))).toEqual([true, false, false]);
});

it("takes a name for noise only after five costly searches have all differed in it", () => {
  expect([includes("abcd", "z"), includes("abcde", "z")]).toEqual([false, true]);
});
