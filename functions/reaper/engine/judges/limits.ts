import { type OverloadLimit, overloadLimitOf } from "../../rules/overload-limit.js";
import type { Policy } from "../../rules/rules.js";
import { whyKeptFromShedding } from "../../rules/shedding.js";
import { judgeAge, type Overdue, type Verdict } from "../../rules/verdict.js";
import { isExportPage } from "../../search/described.js";
import { isCancelled, type Search } from "../../search/searches.js";
import type { ListedSearches } from "../records/listed-searches.js";
import type { Facts, SearchRecord } from "../records/search-record.js";

/** What the policy makes of the records. Each answer is worked out once for the same facts. */
export class Limits {
  #listed = new WeakMap<ListedSearches, Verdict[]>();
  #verdicts = new WeakMap<Facts, Verdict>();
  #overloadLimits = new WeakMap<Facts, OverloadLimit>();
  #keptFromShedding = new WeakMap<Facts, { readonly reason: string | undefined }>();

  constructor(public policy: Policy) {}

  take(policy: Policy): void {
    this.policy = policy;
    [this.#listed, this.#verdicts] = [new WeakMap(), new WeakMap()];
    [this.#overloadLimits, this.#keptFromShedding] = [new WeakMap(), new WeakMap()];
  }

  /** Whether a cancel that an earlier policy decided is still one that this policy could have. */
  upholds({ search, rule, cause }: Overdue, record: SearchRecord | undefined): boolean {
    if (!cause) return true;
    if (cause.cause === "age") {
      const verdict = record ? this.verdictOf(record) : judgeAge(search, this.policy, NOTHING_KNOWN);
      return verdict.verdict === "overdue" && !verdict.rule.dryRun;
    }
    const limit = record && this.overloadLimitOf(record);
    if (!record || limit?.is !== "limited" || limit.rule.dryRun) return false;
    if (cause.cause === "wait") return this.policy.maxWaitMs !== undefined && !this.whyNotShed(record);
    const isOn = { overload: true, repeat: this.policy.overloadRepeats, heap: this.policy.heapLimit !== undefined };
    return isOn[cause.cause] && limit.rule.limitMs <= rule.limitMs;
  }

  /** By the age limits, with all that has been looked up since the listing. */
  verdictsOf(listed: ListedSearches): Verdict[] {
    const judge = (search: Search): Verdict => judgeAge(search, this.policy, NOTHING_KNOWN);
    return cached(this.#listed, listed, () => listed.searches.map(judge)).map((verdict) => {
      const record = listed.find(verdict.search);
      return record ? this.verdictOf(record) : verdict;
    });
  }

  /** For a search that is known only from a listing. */
  overloadLimitOfListed(search: Search): OverloadLimit {
    return overloadLimitOf(search, this.policy, undefined);
  }

  /** By its age limit, as of its latest listing. */
  verdictOf({ id, facts }: SearchRecord): Verdict {
    const { search, described, isDescriptionAsked, shardIndices } = facts;
    return cached(this.#verdicts, facts, () => {
      const known = new Map(isDescriptionAsked ? [[id, described?.indices]] : []);
      return judgeAge(
        search,
        this.policy,
        known,
        shardIndices,
        described?.details.fingerprint,
        described?.details.isExport,
      );
    });
  }

  overloadLimitOf({ facts }: SearchRecord): OverloadLimit {
    const { search, described } = facts;
    return cached(this.#overloadLimits, facts, () =>
      overloadLimitOf(
        search,
        this.policy,
        described?.indices,
        described?.details.fingerprint,
        described?.details.isExport,
      ),
    );
  }

  /** Why no overload limit will end this search. Undefined when one will, in time. */
  whySpared(record: SearchRecord): string | undefined {
    if (isCancelled(record.search)) return "it was cancelled earlier, and has not stopped";
    if (record.overdueFor) return "it was found overdue, and still runs";
    const limit = this.overloadLimitOf(record);
    return limit.is === "limited" ? undefined : limit.reason;
  }

  /** Whether it is known to be a page of a scroll or of a point in time. */
  isExport({ facts: { search, described } }: SearchRecord): boolean {
    return isExportPage(search, described?.details);
  }

  /** Why the policy keeps this search from the wait limit. Undefined when it may be shed. */
  whyNotShed(record: SearchRecord): string | undefined {
    const { facts } = record;
    const limit = this.overloadLimitOf(record);
    const kept = () => ({ reason: whyKeptFromShedding(facts.search, this.policy, facts.described) });
    return limit.is === "limited" ? cached(this.#keptFromShedding, facts, kept).reason : limit.reason;
  }

  isDryRun(record: SearchRecord): boolean {
    const limit = this.overloadLimitOf(record);
    return limit.is === "limited" && limit.rule.dryRun;
  }
}

const NOTHING_KNOWN = new Map<string, undefined>();

function cached<Key extends object, T>(answers: WeakMap<Key, T>, key: Key, answer: () => T): T {
  const known = answers.get(key) ?? answer();
  answers.set(key, known);
  return known;
}
