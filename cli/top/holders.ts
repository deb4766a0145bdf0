import type { Finding, Values, View } from "../../functions/reaper/index.js";
import { because, groupBy, isCancelled } from "../../functions/reaper/index.js";
import { threadsBlocked, UNKNOWN } from "./groups.js";
import { likenessTo, queryNames } from "./likeness.js";

/** On a thread for this long, a search keeps it. That takes three views. Any search in a queue gets a thread for a moment. */
const KEEPS_MS = 1000;
/** A holder stays as evidence after its end, while the next of its kind has only just got a thread. */
const REMEMBERED_MS = 20_000;
/** Of one series. Each search is compared with each of them. */
const MAX_COMPARED = 32;

/** What speaks against some searches. */
export interface Evidence {
  readonly searches: number;
  /** The longest that one of their kind was seen on a thread. */
  readonly heldMs: number;
  /** What sets them apart from the others of their series. Undefined when no other is running. */
  readonly because: string | undefined;
}

/** What the holders so far say about the searches of one view. */
export interface Likes {
  /** Whether it was seen to keep a thread in overload, or is like one that was. */
  isLike(finding: Finding): boolean;
  evidenceAgainst(searches: readonly Finding[]): Evidence;
}

/** Wider than a fingerprint, which changes with a histogram's kind of interval or an aggregation's name. */
export function seriesOf({ values, details }: Finding): string {
  return values?.form ?? details?.fingerprint ?? UNKNOWN;
}

/** A node that has restarted gives the same ids to other tasks. */
const idOf = ({ verdict: { search } }: Finding): string => `${search.top.id} ${search.top.startMs}`;
const valuesOf = (findings: readonly Finding[] = []): Values[] => findings.flatMap(({ values }) => values ?? []);

/** The searches that were seen to keep a thread of a node with a queue. */
export class Holders {
  readonly #seen = new Map<string, { readonly finding: Finding; readonly at: number }>();

  take(view: View, now: number): Likes {
    const blocked = threadsBlocked(view);
    for (const [id, { at }] of this.#seen) if (now > at + REMEMBERED_MS) this.#seen.delete(id);
    for (const finding of view.findings) {
      // A cancelled search may have been a cheap one that was slow to notice.
      if (blocked(finding) > 0 && (finding.threadMs ?? 0) >= KEEPS_MS && !isCancelled(finding.verdict.search))
        this.#seen.set(idOf(finding), { finding, at: now });
    }
    return likesOf(
      [...this.#seen.values()].map(({ finding }) => finding),
      view,
    );
  }
}

function likesOf(holders: readonly Finding[], view: View): Likes {
  const ids = new Set(holders.map(idOf));
  const holdersBySeries = groupBy(holders, seriesOf);
  const others = groupBy(
    view.findings.filter((finding) => finding.values && !ids.has(idOf(finding))),
    seriesOf,
  );
  const likenesses = new Map(
    [...holdersBySeries].map(([series, members]) => [
      series,
      likenessTo(valuesOf(members).slice(-MAX_COMPARED), valuesOf(others.get(series))),
    ]),
  );
  const isLike = (finding: Finding): boolean =>
    ids.has(idOf(finding)) || Boolean(finding.values && likenesses.get(finding.values.form)?.(finding.values));

  function evidenceAgainst(searches: readonly Finding[]): Evidence {
    const bySeries = [...groupBy(searches, seriesOf)].sort((a, b) => b[1].length - a[1].length);
    const heldMs = bySeries
      .flatMap(([series]) => holdersBySeries.get(series) ?? [])
      .reduce((most, { threadMs = 0 }) => Math.max(most, Math.floor(threadMs)), 0);
    const [series = UNKNOWN, members] = bySeries[0] ?? [];
    const costly = valuesOf(members);
    const cheap = valuesOf(others.get(series)?.filter((other) => !isLike(other)));
    const [one] = costly;
    const apart =
      one && cheap.length > 0 ? because(one, { costly, cheap, nameKeys: queryNames(one) }, false) : undefined;
    return { searches: searches.length, heldMs, because: apart };
  }
  return { isLike, evidenceAgainst };
}
