import { sightOf } from "../../search/listing.js";
import { findSearches, type Search } from "../../search/searches.js";
import { nodeOf, type Task } from "../../search/task.js";
import { isDriver } from "../../search/threads/drivers.js";
import { needsThread } from "../../search/threads/index.js";
import type { Line } from "../../search/threads/line.js";
import type { Listed } from "../messages.js";
import type { Sample } from "../sampling/sample.js";
import type { Memory } from "./memory.js";
import type { SearchRecord } from "./search-record.js";

const MAX_DRIVER_DEPTH = 4;

/** The searches of one sample's listing, tied to their records. A listing may be huge, so this is dropped once judged. */
export class ListedSearches {
  /** Tasks that are their own ancestors, and so belong to no search. */
  readonly tangled: number;
  /** Those that can be judged. */
  readonly searches: Search[] = [];
  #shards: { readonly byNode: Map<string, Task[]>; readonly owners: Map<Task, Search> } | undefined;
  #byInnerTask: Map<string, SearchRecord> | undefined;
  readonly #records = new Map<Search, SearchRecord>();

  constructor(
    readonly sample: Sample,
    readonly listing: Listed,
    private readonly memory: Memory,
    now: number,
  ) {
    const { searches, tangled } = findSearches(listing.forest);
    this.tangled = tangled;
    for (const search of searches) {
      if (!this.isSelected(search.coordinator)) continue;
      const record = memory.find(search) ?? (this.#isAwaited(search) ? this.recordOf(search) : undefined);
      // What lies under a task on a node that was not asked is a part of a search, and cannot be judged.
      if (!record && this.#isOnKnownNode(search.top.parentId, "unasked")) continue;
      record?.relist(search, sample.askedAt);
      record?.reopenQuestion(now);
      if (record) this.#records.set(search, record);
      this.searches.push(search);
    }
  }

  /** Undefined for a search that is known only from this listing. */
  find(search: Search): SearchRecord | undefined {
    return this.#records.get(search);
  }

  /** Whether `REAPER_NODES` takes the searches that this node coordinates. */
  isSelected(node: string): boolean {
    return this.listing.coordinators?.has(node) ?? true;
  }

  /** Makes the record if there is none yet. */
  recordOf(search: Search): SearchRecord {
    const record = this.#records.get(search) ?? this.memory.search(search, this.sample.askedAt);
    this.#records.set(search, record);
    return record;
  }

  /** The search of a shard task, if this listing shows its top task. */
  searchOf(task: Task): Search | undefined {
    return this.#index().owners.get(task);
  }

  /** The record of a shard task's search, which an earlier listing of its coordinator may have made. */
  recordOfShard(task: Task): SearchRecord | undefined {
    const search = this.searchOf(task);
    const earlier = search && search.top !== this.handedOver(task) ? undefined : this.#findByParent(task);
    return earlier ?? (search && this.recordOf(search));
  }

  /** The task that a coordinator sent to the node. ES|QL's drivers lie a few levels under it. */
  handedOver(task: Task): Task {
    let highest = task;
    for (let depth = 0; isDriver(task) && depth < MAX_DRIVER_DEPTH; depth++) {
      const parent = highest.parentId === undefined ? undefined : this.listing.forest.get(highest.parentId);
      if (parent?.node !== task.node || parent.parentId === undefined) break;
      highest = parent;
    }
    return highest;
  }

  lineOf(node: string): Line {
    const searchOf = (task: Task): unknown => {
      const search = this.searchOf(task);
      // Shard tasks whose parent is not listed are judged one by one, but they are still one search.
      const sent = this.handedOver(task);
      return search && search.top !== sent ? search : (this.#findByParent(task) ?? sent.parentId);
    };
    return { tasks: this.#index().byNode.get(node) ?? [], listing: this.listing, searchOf };
  }

  /** Whether one of its tasks is the parent of a shard task that was seen on a node which is asked apart from this one. */
  #isAwaited({ top, tasks }: Search): boolean {
    const unlisted = this.memory.nodes.get(top.node)?.unlisted;
    return !!unlisted?.size && tasks.some((task) => task.node === top.node && unlisted.has(task.id));
  }

  #isOnKnownNode(taskId: string | undefined, ...sights: ReturnType<typeof sightOf>[]): boolean {
    if (taskId === undefined || !this.memory.nodes.has(nodeOf(taskId))) return false;
    return sights.includes(sightOf(this.listing, nodeOf(taskId)));
  }

  #findByParent(task: Task): SearchRecord | undefined {
    const { parentId, opaqueId } = this.handedOver(task);
    if (parentId === undefined || !this.#isOnKnownNode(parentId, "unasked", "unseen")) return undefined;
    const record = this.memory.searches.get(parentId) ?? this.#innerTasks().get(parentId);
    return record?.search.top.opaqueId === opaqueId ? record : undefined;
  }

  /** The parent of a shard task is not always a top task: it may be one search of an msearch. */
  #innerTasks(): Map<string, SearchRecord> {
    this.#byInnerTask ??= new Map(
      [...this.memory.searches.values()].flatMap((record) =>
        record.search.tasks.slice(1).flatMap((task) => (needsThread(task) ? [] : [[task.id, record] as const])),
      ),
    );
    return this.#byInnerTask;
  }

  #index(): { readonly byNode: Map<string, Task[]>; readonly owners: Map<Task, Search> } {
    if (this.#shards) return this.#shards;
    const [byNode, owners] = [new Map<string, Task[]>(), new Map<Task, Search>()];
    for (const task of this.listing.forest.tasks.filter(needsThread)) {
      if (!byNode.get(task.node)?.push(task)) byNode.set(task.node, [task]);
    }
    for (const tasks of byNode.values()) tasks.sort((a, b) => a.number - b.number);
    for (const search of this.searches)
      for (const task of search.tasks) if (needsThread(task)) owners.set(task, search);
    this.#shards = { byNode, owners };
    return this.#shards;
  }
}
