import { isObject, type JsonObject } from "../../json.js";
import { readScript } from "../script.js";
import { isScalar } from "./clauses.js";
import { distinct } from "./digest.js";
import { type Place, pathOf, type Reading, type Walk, within } from "./reading.js";

/** The first few are names of their own, so that a tenant among them is not lost in one that always changes. */
const LITERALS_APART = 8;

/** The source of a script. Returns its form. */
export function readCode(reading: Reading, source: string, { scope }: Place): string {
  reading.budget.spendOn(source);
  const { skeleton, literals } = readScript(source);
  reading.size("list", "a script's literals", literals.length, scope);
  for (const [at, literal] of literals.entries())
    reading.name("parameter", `a script's literal ${Math.min(at + 1, LITERALS_APART)}`, literal, scope);
  return `<${skeleton}>`;
}

/** A script's parameters are the caller's own, whatever their keys would mean in a query. */
export function readParameters(reading: Reading, parameters: JsonObject, place: Place, walk: Walk): string {
  const forms = Object.entries(parameters).map(([written, item]) => {
    const key = reading.field(written, place);
    const values: unknown[] = isObject(item) ? Object.entries(item).flat() : [item].flat();
    reading.budget.spend(1 + values.length);
    if (!isScalar(item)) reading.size("list", pathOf("params", key), values.length, place.scope);
    for (const value of values) {
      if (isScalar(value)) reading.name("parameter", pathOf(place.owner, key), value, place.scope);
      else walk(reading, value, within(place, "params"));
    }
    return key;
  });
  return `{${distinct(forms)}}`;
}
