import { CAN_KEEP } from "../../search/heap.js";
import type { Task } from "../../search/task.js";
import type { NodeLoad } from "../../search/threads.js";
import { inPercent, NOTABLE } from "../records/heap-record.js";
import type { ListedSearches } from "../records/listed-searches.js";
import type { NodeRecord } from "../records/node-record.js";
import type { SearchRecord } from "../records/search-record.js";
import type { LookUps } from "../sampling/look-ups.js";
import { DESCRIPTION_MS, SAMPLE_MS } from "../timing.js";
import { likeliest, type Suspect } from "./heap-suspects.js";
import type { Limits } from "./limits.js";

/** The searches on one node that one sample asks about. */
const MAX_LOOK_UPS = 10;
/** Of the searches that a node only coordinates, so many of the oldest are looked at. Two are enough to leave it in doubt. */
const MAX_COORDINATED = 50;

/** A search on the node, which has no record while its coordinator has not been listed. */
interface Present {
  readonly record: SearchRecord | undefined;
  readonly runningMs: number;
  /** Its tasks on the node's threads. */
  readonly tasks: Task[];
}

/** The likeliest search to be taking a node's heap, and for how long the node has been past its limit with no doubt of the cause. */
export interface Hoarder {
  readonly record: SearchRecord;
  readonly heldMs: number;
  readonly heapPercent: number;
}

/** Tells from each sample whether a node's searches are past the heap limit, and which of them is the likeliest cause. */
export class HeapLimit {
  /** The searches of each node's previous sample to which its old generation's rise may be due. */
  readonly #withSurvivors = new WeakMap<NodeRecord, SearchRecord[]>();

  constructor(
    private readonly limit: number,
    private readonly limits: Limits,
    private readonly lookUps: LookUps,
  ) {}

  take(listed: ListedSearches, node: NodeRecord, load: NodeLoad, now: number): Hoarder | undefined {
    const { heap } = node;
    const { askedAt } = listed.sample;
    if (!load.heap || !heap.isRising) return void node.takeHeapPressure(undefined);
    // A search that has ended leaves what it kept behind, as garbage.
    if (this.#withSurvivors.get(node)?.some(({ nodes }) => !nodes.includes(node.id))) heap.writeOffSurvived(now);

    const isReserved = heap.reserved > this.limit;
    const present = [...holdersOf(listed, load), ...(isReserved ? coordinatedBy(listed, node) : [])].filter(
      ({ record }) => record?.described?.canKeep !== CAN_KEEP.little,
    );
    // Most searches end before a second sample, and their descriptions would come too late.
    this.#lookUp(
      present.filter(({ runningMs }) => runningMs >= SAMPLE_MS),
      now,
    );
    const survivedOf = ({ runningMs }: Present): number => heap.survivedRise(askedAt - runningMs).share;
    const described = present.filter(({ record }) => record?.described);
    const notable = described.filter((one) => survivedOf(one) > NOTABLE * this.limit);
    this.#withSurvivors.set(
      node,
      notable.flatMap(({ record, tasks }) => (record && tasks.length > 0 ? record : [])),
    );
    const taken = isReserved ? heap.reserved : Math.max(heap.reserved, ...described.map(survivedOf));
    heap.taken = taken;
    if (taken <= this.limit) return void node.takeHeapPressure(undefined);

    const { max } = load.heap;
    const suspects = present.map(({ record, runningMs, tasks }): Suspect & Pick<Present, "record"> => ({
      record,
      runningMs,
      canKeep: record?.described?.canKeep ?? CAN_KEEP.much,
      values: record?.described?.values,
      isHolding: tasks.length > 0,
      rise: heap[isReserved ? "reservedRise" : "survivedRise"](askedAt - runningMs),
      allocated: allocatedBy(tasks, load, max),
      reserved: heap.reservedRise(askedAt - runningMs).share,
      spared: record?.described ? this.limits.whySpared(record) : "its query is not known yet",
    }));
    const found = load.esql?.active
      ? "ES|QL is running there, and the server does not say how much of it is ES|QL's."
      : likeliest(suspects, { taken, limit: this.limit, isReserved });
    if (typeof found === "string") return void node.takeHeapPressure({ since: undefined, spared: found });
    const since = heap.pressure?.since ?? askedAt;
    node.takeHeapPressure({ since, spared: undefined });
    if (!found.record) return undefined;
    const heldMs = Math.min(askedAt - since, found.isHolding ? found.record.threadMs : found.runningMs);
    return { record: found.record, heldMs: Math.floor(heldMs), heapPercent: inPercent(taken) };
  }

  /** Also those that no limit covers: the heap may be theirs, and then no other search must pay for it. */
  #lookUp(present: readonly Present[], now: number): void {
    const lacking = present.flatMap(({ record }) => {
      const facts = (["parent", "description"] as const).filter((fact) => record?.lacks(fact, now, true));
      return record && !this.lookUps.awaits(record) ? facts.map((fact) => ({ fact, record })) : [];
    });
    for (const { fact, record } of lacking.slice(0, this.lookUps.mostDescriptions(MAX_LOOK_UPS)))
      this.lookUps.ask(fact, record, "verdict", DESCRIPTION_MS, now);
  }
}

/** A task that may be on a thread counts as if it were. */
function holdersOf(listed: ListedSearches, { holding, unsure }: NodeLoad): Present[] {
  const bySearch = new Map<unknown, Present>();
  for (const task of [...holding, ...unsure]) {
    const record = listed.recordOfShard(task);
    const runningMs = record ? record.search.top.runningMs + listed.sample.askedAt - record.listedAt : task.runningMs;
    const key = record ?? task.parentId;
    if (!bySearch.get(key)?.tasks.push(task)) bySearch.set(key, { record, runningMs, tasks: [task] });
  }
  return [...bySearch.values()];
}

function coordinatedBy(listed: ListedSearches, node: NodeRecord): Present[] {
  const inLine = new Set(node.line.map(({ id }) => id));
  return listed.searches
    .filter(({ top }) => top.node === node.id && !inLine.has(top.id))
    .sort((a, b) => b.top.runningMs - a.top.runningMs)
    .map((search, place) => ({
      record: place < MAX_COORDINATED ? listed.recordOf(search) : undefined,
      runningMs: search.top.runningMs,
      tasks: [],
    }))
    .slice(0, MAX_COORDINATED + 1);
}

function allocatedBy(tasks: readonly Task[], { allocated }: NodeLoad, max: number): number | undefined {
  const known = tasks.flatMap(({ id }) => allocated?.get(id) ?? []);
  return known.length > 0 ? known.reduce((sum, bytes) => sum + bytes) / max : undefined;
}
