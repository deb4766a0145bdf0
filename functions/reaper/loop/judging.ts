import pLimit from "p-limit";
import { lookUpParent } from "../cluster/searches.js";
import { isInDoubt, judgeAge, oldestFirst, type Question, type Spared, type Verdict } from "../rules/verdict.js";
import { findSearches, type ParentFact, type Search } from "../search/searches.js";
import { nodeOf } from "../search/task.js";
import type { Descriptions } from "./descriptions.js";
import type { Look } from "./look.js";
import { MIN_REQUEST_MS, type Run } from "./run.js";

const LOOK_UPS_AT_ONCE = 16;
/** For all parents together, and then for all descriptions. */
const LOOK_UP_WINDOW_MS = 3000;

/** Judges one listing, and finds out what its verdicts hang on: missing parents, and indices. */
export class Judging {
  /** How many tasks the verdicts leave out, for being unreadable or their own ancestors. */
  unplaced = 0;
  readonly #parents: Map<string, ParentFact>;
  readonly #indices = new Map<string, readonly string[] | undefined>();
  readonly #limit = pLimit(LOOK_UPS_AT_ONCE);
  #verdicts: Verdict[] | undefined;

  constructor(
    private readonly run: Run,
    private readonly look: Look,
    private readonly descriptions: Descriptions,
    /** Shared between looks, since a parent that is gone stays gone. */
    private readonly goneParents = new Set<string>(),
  ) {
    this.#parents = new Map([...goneParents].map((id) => [id, { is: "gone" }]));
  }

  /** By what is known so far. */
  get verdicts(): readonly Verdict[] {
    this.#verdicts ??= this.#judge();
    return this.#verdicts;
  }

  /** Asks the questions of the verdicts that are `pressing`: by default, of searches that may be overdue. Never fails. */
  async lookUp(pressing: (verdict: Spared) => boolean = isInDoubt): Promise<void> {
    const asking = (question: Question): Search[] =>
      this.verdicts
        .filter((verdict) => verdict.verdict === "spared" && verdict.question === question && pressing(verdict))
        .sort(oldestFirst)
        .map(({ search }) => search);

    let until = this.#windowEnd();
    const parentIds = new Set(asking("parent").flatMap(({ top }) => top.parentId ?? []));
    await this.#limit.map(parentIds, async (id) => {
      const fact = await this.#lookUpParent(id, until - this.run.clock.now());
      this.#parents.set(id, fact);
      if (fact.is === "gone") this.goneParents.add(id);
      this.#verdicts = undefined;
    });

    until = this.#windowEnd();
    await this.#limit.map(asking("indices"), async (search) => {
      await this.descriptions.fetch(search, until);
      this.#indices.set(search.top.id, this.descriptions.of(search)?.indices);
      this.#verdicts = undefined;
    });
    if (await this.descriptions.shards.fetch(asking("shards"), until)) this.#verdicts = undefined;
  }

  #judge(): Verdict[] {
    const { forest, coordinators } = this.look;
    const { searches, tangled } = findSearches(forest, this.#parents);
    this.unplaced = tangled + this.look.unreadable.length;
    if (tangled > 0) this.run.log.warn("Some tasks are their own ancestors, and were skipped", { count: tangled });
    return searches
      .filter((search) => coordinators?.has(search.coordinator) ?? true)
      .map((search) => {
        // A watch may have fetched the description for an earlier listing.
        const described = this.descriptions.of(search);
        if (described) this.#indices.set(search.top.id, described.indices);
        return judgeAge(search, this.run.settings.policy, this.#indices, this.descriptions.shards.indicesOf(search));
      });
  }

  /** Leaves most of a short invocation for cancelling. */
  #windowEnd(): number {
    const now = this.run.clock.now();
    return now + Math.min(LOOK_UP_WINDOW_MS, (this.run.deadline - now) / 3);
  }

  async #lookUpParent(id: string, timeoutMs: number): Promise<ParentFact> {
    if (this.look.silentNodes.includes(nodeOf(id))) return { is: "unanswered", why: "its node did not answer" };
    if (timeoutMs < MIN_REQUEST_MS) return { is: "unanswered", why: "no time was left" };
    return lookUpParent(this.run.cluster, id, timeoutMs);
  }
}
