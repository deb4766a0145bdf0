import { described } from "./cluster.js";
import { simulation } from "./simulate.js";

const TICK_MS = 5;

/**
 * A simulation whose nodes run shard tasks on `threads` search threads each, first in, first out.
 * A cancelled task leaves only once it has a thread, and `noticeMs` after its cancel.
 */
export function pooledSimulation({ threads = 2, noticeMs = 50, ...options } = {}) {
  const sim = simulation(options);
  const { cluster, clock } = sim;
  cluster.threads = threads;
  let ranUntil = 0;

  const addShard = (top, node, turns) =>
    Object.assign(cluster.shard(top, { node, ageMs: 0, immortal: true }), { top, turns, leftMs: top.workMs });

  function tick() {
    const holding = new Set();
    for (const node of cluster.nodes) {
      if (cluster.frozen.has(node)) continue;
      for (const shard of cluster.shardsOn(node).slice(0, threads)) {
        holding.add(shard.top);
        shard.leftMs -= TICK_MS;
        if (shard.leftMs > 0 && !(shard.cancelledAt + noticeMs <= ranUntil)) continue;
        cluster.tasks.delete(shard.key);
        // A search's later shards join the back of the queue.
        if (shard.turns > 1 && !shard.cancelled) addShard(shard.top, node, shard.turns - 1);
        shard.top.endedAt = ranUntil;
      }
    }
    for (const top of holding) if (!top.cancelled) top.heldMs += TICK_MS;
  }

  function catchUp() {
    for (; ranUntil + TICK_MS <= clock.now(); ranUntil += TICK_MS) tick();
  }

  const handle = cluster.handle.bind(cluster);
  cluster.handle = (...request) => {
    catchUp();
    return handle(...request);
  };

  /** A search with a shard task on each of `on`, each needing `workMs` on a thread. `heldMs` is the truth, up to its cancel. */
  function search(tag, workMs, { on = ["n1"], turns = 1, ...top } = {}) {
    catchUp();
    const parent = cluster.search(tag, { shards: 0, ageMs: 0, description: described(), ...top });
    Object.assign(parent, { workMs, heldMs: 0 });
    for (const node of on) addShard(parent, node, turns);
    return parent;
  }

  /** Starts a search every `intervalMs`. The array fills as they arrive. */
  function every(intervalMs, [fromMs, untilMs], start) {
    const searches = [];
    for (let at = fromMs; at < untilMs; at += intervalMs) clock.at(at, () => searches.push(start(searches.length)));
    return searches;
  }

  /** Changes the cluster at that moment, with the work before it done. */
  const at = (ms, action) => clock.at(ms, () => [catchUp(), action()]);

  return { ...sim, search, every, at };
}
