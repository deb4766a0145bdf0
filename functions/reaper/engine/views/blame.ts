import { setApartBy } from "../ledger/because.js";
import type { Entry } from "../ledger/entry.js";
import type { Form } from "../ledger/form.js";
import type { Ledger } from "../ledger/ledger.js";
import type { Blame } from "../messages.js";
import type { SearchRecord } from "../records/search-record.js";

/** In another's way for this long, a search keeps its thread. That takes three views. Any search gets a thread for a moment. */
const KEEPS_MS = 1000;
/** A holder stays as evidence after its end, while the next of its class has only just got a thread. */
const REMEMBERED_MS = 20_000;

/** Tells the searches that were seen to keep a thread in overload, and their like. A person decides, so one holder is enough. */
export function blaming(ledger: Ledger, now: number): (record: SearchRecord) => Blame | undefined {
  const holders = new Map<Form, Entry[]>();
  const reasons = new Map<Entry, string | undefined>();
  const keeps = ({ heldMs, at }: Entry): boolean => heldMs >= KEEPS_MS && now <= at + REMEMBERED_MS;

  return ({ described, heldMs, fate }) => {
    const values = described?.values;
    const form = values && ledger.formOf(values);
    if (!values || !form)
      return heldMs >= KEEPS_MS && fate !== "cancelled"
        ? { heldMs: Math.floor(heldMs), because: undefined }
        : undefined;
    const all = holders.get(form) ?? form.entries.filter(keeps);
    holders.set(form, all);
    const own = [...all.filter((entry) => entry.values === values), ...form.witnesses(values, all, 1)];
    const [first] = own;
    if (!first) return undefined;
    if (!reasons.has(first)) reasons.set(first, setApartBy(form, values, own, false));
    return { heldMs: Math.floor(Math.max(...own.map((entry) => entry.heldMs))), because: reasons.get(first) };
  };
}
