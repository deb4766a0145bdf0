import { isObject, parseJson } from "../../json.js";
import type { Kind } from "../actions.js";
import type { Request } from "../description.js";
import { fingerprint } from "../fingerprint.js";
import type { Task } from "../task.js";
import { Budget, MAX_CHARACTERS, MAX_INDICES, MAX_SEARCHES, NotUnderstood } from "./bounds.js";
import { distinct, hashOf } from "./digest.js";
import { readEsql } from "./esql.js";
import { Fields } from "./fields.js";
import { undated } from "./indices.js";
import { keyOf } from "./keys.js";
import { Mask } from "./mask.js";
import { type LengthOf, Reading } from "./reading.js";
import { readSender } from "./sender.js";
import { readSource } from "./source.js";
import { Tally } from "./tally.js";

export { nameInWords, sizeInWords } from "./words.js";

/** What may make one search costlier than another of the same form. */
export interface Values {
  /** The same for searches that differ only in sizes and names. */
  readonly form: string;
  /** More is costlier. A size that is absent counts as 0. An open range is Infinity. */
  readonly sizes: ReadonlyMap<string, number>;
  /** Equal or not. */
  readonly names: ReadonlyMap<string, string>;
  /** ES|QL whose text has no time range. Kibana puts that in a filter, which is not shown, so no other search can speak for it. */
  readonly hidesFilter?: true;
}

type Top = Pick<Task, "opaqueId" | "startMs">;

/** Undefined for a search that is never a repeat: its indices or its query are not shown, too large or not understood. */
export function readValues(request: Request, top: Top, kind?: Kind): Values | undefined {
  const isEsql = kind === "esql";
  const { queries, indices = isEsql ? [] : undefined, routings = [] } = request;
  if (!indices) return undefined;
  const characters = [...queries, ...indices, ...routings].reduce((sum, text) => sum + (text?.length ?? 0), 0);
  if (queries.length === 0 || queries.length > MAX_SEARCHES) return undefined;
  if (characters > MAX_CHARACTERS || indices.length > MAX_INDICES) return undefined;
  try {
    const parsed = queries.map((query) => (/^\s*(?:\{|$)/.test(query) ? parseJson(query) : query));
    const read = (known: Fields) => readRequest(request, parsed, top, known, isEsql);
    const fields = new Fields();
    const first = read(fields);
    // A user in a field's name may be told only by a value that comes later in the query.
    const users = first.tally.valuesAmong(fields.kept);
    const { form, tally, mask } = users.size === 0 ? first : read(new Fields(users));
    const kept = tally.kept();
    // Cloned, because a slice of a string keeps all of it alive, and one description can be megabytes.
    const values = kept && structuredClone({ form, sizes: mask.over(kept.sizes), names: mask.over(kept.names) });
    const showsRange = [...(kept?.sizes.keys() ?? [])].some((key) => key.startsWith("time:"));
    return values && isEsql && !showsRange ? { ...values, hidesFilter: true } : values;
  } catch (error) {
    if (error instanceof NotUnderstood) return undefined;
    throw error;
  }
}

function readRequest(
  { indices, routings, listLengths }: Request,
  queries: readonly unknown[],
  top: Top,
  fields: Fields,
  isEsql: boolean,
): { form: string; tally: Tally; mask: Mask } {
  const budget = new Budget();
  const mask = new Mask(fields);
  const unread = new Set(listLengths?.keys());
  const lengthOf: LengthOf = (list) => {
    unread.delete(String(list[0]));
    return listLengths?.get(String(list[0])) ?? list.length;
  };
  const searches = queries.map((query, at) => {
    const reading = new Reading(budget, fields, mask, top.startMs, lengthOf);
    const routing = routings?.[at]?.split(",") ?? [];
    reading.names("routing", "", routing);
    reading.size("list", "routing values", routing.length);
    return {
      form: hashOf(isEsql ? readEsql(reading, String(query)) : formOf(reading, query)),
      tally: reading.finish(),
    };
  });
  // A long list that is no clause's, such as a script's parameter, would pass for a list of one.
  if (unread.size > 0) throw new NotUnderstood();
  const forms = new Set(searches.map(({ form }) => form));
  const tally = new Tally();
  for (const search of searches) tally.include(search.tally, forms.size > 1 ? search.form.slice(0, 6) : "");
  const names = new Set(indices?.map(undated));
  for (const name of names) tally.addName(keyOf("indices"), name);
  tally.addSize(keyOf("indices"), indices?.length ?? 0);
  tally.addSize(keyOf("searches"), searches.length);
  readSender(tally, top.opaqueId);
  return { form: hashOf(`${distinct(forms)} ${distinct(names)}`), tally, mask };
}

function formOf(reading: Reading, query: unknown): string {
  if (isObject(query)) return readSource(reading, query);
  if (typeof query !== "string") throw new NotUnderstood();
  // EQL is the only language whose description shows its indices. Its text is not parsed, and counts as a whole.
  reading.budget.spendOn(query);
  reading.size("length", "the query", query.length);
  reading.name("value", "", query);
  return fingerprint([query]) ?? "";
}
