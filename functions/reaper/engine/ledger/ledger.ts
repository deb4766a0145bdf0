import type { Values } from "../../search/values/index.js";
import type { SearchRecord } from "../records/search-record.js";
import { EVIDENCE_MS } from "../timing.js";
import { CalmTimes } from "./calm.js";
import { entryOf } from "./entry.js";
import { Form } from "./form.js";
import { Traffic } from "./traffic.js";

/** Callers may send ever new forms. */
const MAX_FORMS = 100;

/** What searches were seen to cost, form by form. It knows no limit and no rule, so it outlasts a change of policy. */
export class Ledger {
  /** By caller, of all searches, described or not. Only a view that asks for it fills it. */
  readonly traffic = new Traffic();
  readonly calm = new CalmTimes();
  /** The least recently used first. */
  readonly #forms = new Map<string, Form>();

  formOf({ form }: Values): Form | undefined {
    return this.#forms.get(form);
  }

  /** Writes down how a search has fared up to `at`. One with no description, or none that can be read, is left out. */
  take(record: SearchRecord, at: number): void {
    const values = record.described?.values;
    if (!values) return;
    const form = this.formOf(values) ?? new Form();
    this.#forms.delete(values.form);
    if (this.#forms.size >= MAX_FORMS) this.#makeRoom();
    this.#forms.set(values.form, form);
    // A node that has restarted gives the same ids to other tasks.
    form.take(`${record.id} ${record.search.top.startMs}`, entryOf(record, values, at), record.hasEnded);
  }

  /** A search that holds a thread for minutes is compared with others that did so before it began. */
  forget(now: number): void {
    for (const [key, form] of this.#forms) {
      const longestMs = form.entries.reduce((most, { threadMs }) => Math.max(most, threadMs), 0);
      if (!form.forget(now - EVIDENCE_MS - longestMs)) this.#forms.delete(key);
    }
  }

  /** Forms that never kept another search waiting go first. */
  #makeRoom(): void {
    const all = [...this.#forms];
    const [key = ""] = all.find(([, { entries }]) => entries.every(({ heldMs }) => heldMs === 0)) ?? all[0] ?? [];
    this.#forms.delete(key);
  }
}
