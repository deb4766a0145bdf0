import { once } from "node:events";
import { asError, ClusterError, ReaperError } from "../errors.js";
import type { Described } from "../report/described.js";
import { oldestFirst, type Verdict } from "../rules/verdict.js";
import type { Search } from "../search/searches.js";
import type { Threads } from "../search/threads.js";
import { Descriptions } from "./descriptions.js";
import { Judging } from "./judging.js";
import { look } from "./look.js";
import { type Run, within } from "./run.js";
import { type Finding, findingsOf, readThreads } from "./survey.js";
import { ThreadReader } from "./threads.js";

/** The cluster at one moment. */
export interface Snapshot {
  /** Oldest first. */
  readonly findings: readonly Finding[];
  /** An error when the thread pools could not be read. */
  readonly threads: Threads | Error;
  /** How long the listing took. */
  readonly tookMs: number;
}

const INTERVAL_MS = 1000;
const MAX_PARENTS = 25;
/** For the parents and descriptions of one look together. What is missed is asked for at the next. */
const LOOK_UPS_MS = 1500;
/** While none can be fetched, as without the right, so many are still tried at each look. */
const FEW_DESCRIPTIONS = 2;

/** Takes snapshots of a cluster, one look each. What a look asks for is bounded, however many searches run. */
export class Snapshots {
  readonly #reader: ThreadReader;
  #goneParents = new Set<string>();
  /** Of the searches of the latest look only, so that a day of watching takes no more memory than a second. */
  #described = new Map<string, Described>();
  #descriptionsFail = false;
  #poolsRefused: Error | undefined;

  constructor(
    private readonly run: Run,
    private readonly maxDescriptions: number,
  ) {
    this.#reader = new ThreadReader(run);
  }

  async take(): Promise<Snapshot> {
    const seen = await look(this.run);
    const parents = new Set(seen.forest.roots.map(({ parentId }) => parentId));
    this.#goneParents = new Set([...this.#goneParents].filter((id) => parents.has(id)));
    const judgeWith = (run: Run, descriptions: Descriptions): Judging =>
      new Judging(run, seen, descriptions, this.#goneParents);

    const first = judgeWith(this.run, new RememberedDescriptions(this.run, this.#described)).verdicts.toSorted(
      oldestFirst,
    );
    const threads = this.#poolsRefused ?? (await readThreads(this.#reader, seen, first));
    // Asking again every second would only fill the cluster's audit log.
    if (threads instanceof ClusterError && threads.fault === "rights") this.#poolsRefused = threads;
    const known = threads instanceof Error ? undefined : threads;

    const hurried = within(this.run, LOOK_UPS_MS);
    const descriptions = new RememberedDescriptions(hurried, this.#described);
    const judging = judgeWith(hurried, descriptions);
    const orphans = first.filter(({ search }) => search.owner.is === "unlisted").slice(0, MAX_PARENTS);
    const tops = new Set(orphans.map(({ search }) => search.top));
    await Promise.all([
      this.#describe(mostTellingFirst(first, known), descriptions),
      tops.size > 0 && judging.lookUp(({ search, question }) => question === "parent" && tops.has(search.top)),
    ]);

    this.#described = new Map();
    for (const { search } of first) {
      const described = descriptions.of(search);
      if (described) this.#described.set(search.top.id, described);
    }
    const findings = findingsOf(judging.verdicts.toSorted(oldestFirst), descriptions, known);
    return { findings, threads, tookMs: seen.tookMs };
  }

  /**
   * A look a second until `stop`, which is not kept waiting for an answer. Looks never overlap, and a slow one is
   * followed by as long a rest. Throws if the first fails in a way that waiting will not mend.
   */
  async *watch(stop: AbortSignal): AsyncGenerator<Snapshot | Error> {
    const { clock } = this.run;
    for (let looks = 0; !stop.aborted; looks++) {
      const askedAt = clock.now();
      const snapshot = await unlessStopped(this.take().catch(asError), stop);
      if (!snapshot) return;
      if (snapshot instanceof Error && !(snapshot instanceof ReaperError && (looks > 0 || mayPass(snapshot))))
        throw snapshot;
      const restUntil = clock.now() + (snapshot instanceof Error ? INTERVAL_MS : snapshot.tookMs);
      yield snapshot;
      await clock.sleep(Math.max(askedAt + INTERVAL_MS, restUntil) - clock.now(), stop);
    }
  }

  async #describe(searches: readonly Search[], descriptions: Descriptions): Promise<void> {
    const most = Math.min(this.maxDescriptions, this.#descriptionsFail ? FEW_DESCRIPTIONS : Number.POSITIVE_INFINITY);
    const wanted = searches.filter((search) => !descriptions.of(search)).slice(0, most);
    await descriptions.fetchInTurn(wanted);
    this.#descriptionsFail = wanted.length >= FEW_DESCRIPTIONS && !wanted.some((search) => descriptions.of(search));
  }
}

/** One look's descriptions, and those that earlier looks fetched. */
class RememberedDescriptions extends Descriptions {
  constructor(
    run: Run,
    private readonly earlier: ReadonlyMap<string, Described>,
  ) {
    super(run);
  }

  override of(search: Search): Described | undefined {
    return super.of(search) ?? this.earlier.get(search.top.id);
  }
}

/** Those on the threads of an overloaded node, then each caller's oldest, then the rest in their order. */
function mostTellingFirst(verdicts: readonly Verdict[], threads: Threads | undefined): Search[] {
  const holders = new Set(threads?.nodes.flatMap((node) => (node.overloaded ? node.holding.map(threads.topOf) : [])));
  const callers = new Set<string | undefined>();
  const ranks: [Search[], Search[], Search[]] = [[], [], []];
  for (const { search, caller } of verdicts) {
    ranks[holders.has(search.top.id) ? 0 : callers.has(caller) ? 2 : 1].push(search);
    callers.add(caller);
  }
  return ranks.flat();
}

function mayPass(error: Error): boolean {
  return error instanceof ClusterError && (error.fault === "timeout" || error.fault === "overloaded");
}

async function unlessStopped<T>(work: Promise<T>, stop: AbortSignal): Promise<T | undefined> {
  const done = new AbortController();
  const nothing = (): undefined => undefined;
  try {
    return await Promise.race([work, once(stop, "abort", { signal: done.signal }).then(nothing, nothing)]);
  } finally {
    done.abort();
  }
}
