import { SimulatedNode } from "./node.js";
import { lookUp } from "./queries.js";
import { SimulatedSearch } from "./search.js";

/** Nodes named n1, n2 and so on, and the searches that run on them. It keeps no search that has ended. */
export class SimulatedCluster {
  nodes = new Map();
  running = new Set();
  #named = 0;

  /** `pools` gives the sizes of other pools than `search`. `noticeMs` is how long a thread works on after a cancel. */
  constructor(clock, { nodes = 1, threads = 4, cores, pools = {}, noticeMs = 50, openSearch = false, batches }) {
    Object.assign(this, { clock, noticeMs, openSearch, batches, cores, threads: { search: threads, ...pools } });
    for (let n = 0; n < nodes; n++) this.addNode();
  }

  get hasQueue() {
    return [...this.nodes.values()].some((node) => node.hasQueue);
  }

  addNode() {
    const id = `n${++this.#named}`;
    const threads = { ...this.threads, ...(this.batches && { write_coordination: 1 }) };
    this.nodes.set(id, new SimulatedNode(this.clock, id, threads, this.cores));
  }

  removeNode(id) {
    const node = this.nodes.get(id);
    this.nodes.delete(id);
    for (const search of this.running) if (search.nodes.has(node)) search.cancelBy("a node that left");
  }

  /** Starts a search with a shard on each of `on`. `SimulatedSearch` describes the other options. */
  search(tag, workMs, { on = ["n1"], coordinator = on[0], description = lookUp(1), ...options } = {}) {
    const spec = {
      tag,
      workMs,
      description,
      index: /^indices\[([^,\]]+)/.exec(description)?.[1],
      noticeMs: this.noticeMs,
      batches: this.batches,
      coordinator: this.nodes.get(coordinator),
      shards: on.map((id) => this.nodes.get(id)),
      ...options,
    };
    const search = new SimulatedSearch(this.clock, spec, (ended) => this.running.delete(ended));
    this.running.add(search);
    return search;
  }

  task(id) {
    const [node, number] = id.split(":");
    return this.nodes.get(node)?.tasks.get(Number(number));
  }
}
