/** Below this, no size of function is short of memory, and `node:v8` need not be loaded. */
const ROOMY_BYTES = 48 * 2 ** 20;
/** The rest must hold the next listing and its verdicts. */
const HEAP_SHARE = 0.25;
/** After a listing of this share of the largest, the next may need all the room that there is. */
const LARGE_SHARE = 0.5;

let collect: (() => void) | undefined;

/**
 * Frees the earlier listings before another is read. Left alone, V8 keeps them until its heap is nearly full.
 * Lambda allows a heap as large as the function's memory, with Node itself on top, and would kill the function first.
 */
export function makeRoomForListing(lastShare = 0): void {
  const { heapUsed } = process.memoryUsage();
  const isTight = lastShare > LARGE_SHARE;
  if (!isTight && heapUsed < ROOMY_BYTES) return;
  const v8 = process.getBuiltinModule("node:v8");
  if (!isTight && heapUsed < HEAP_SHARE * v8.getHeapStatistics().heap_size_limit) return;
  if (!collect) {
    // Lambda's command line is not ours to change. A flag that is set later reaches only new contexts.
    v8.setFlagsFromString("--expose-gc");
    collect = process.getBuiltinModule("node:vm").runInNewContext("gc") as () => void;
  }
  collect();
}
