import { writeFileSync } from "node:fs";
import { join } from "node:path";

export const MIDNIGHT = Date.parse("2026-01-01T00:00:00Z");
export const SPAN_MS = 10_000;

/** One sender's part of a line. A search of it costs `costMs`. */
export function group(caller, threads, { fingerprint = "0123456789ab", costMs = 200, waiting = 0, ...rest } = {}) {
  const onThreadMs = Math.round(threads * SPAN_MS);
  const amounts = { threads, waiting, onThreadMs, searches: Math.ceil(onThreadMs / costMs), samples: 30 };
  return { caller, fingerprint, indices: "logs-*", kind: "search", ...amounts, ...rest };
}

/** The `n`th line after midnight, as the function logs it. */
export function loadLine(n, groups, fields = {}) {
  const sum = (field) => groups.reduce((total, one) => total + one[field], 0);
  const [threads, waiting] = [sum("threads"), sum("waiting")];
  return JSON.stringify({
    level: "INFO",
    message: "Load",
    cluster: "logs",
    from: new Date(MIDNIGHT + n * SPAN_MS).toISOString(),
    spanMs: SPAN_MS,
    seenMs: SPAN_MS,
    incompleteMs: 0,
    samples: 30,
    poolSize: 4,
    threads,
    waiting,
    cancels: 0,
    groups,
    nodes: [
      { node: "data-1", threads, waiting, onThreadMs: sum("onThreadMs"), searches: sum("searches"), samples: 30 },
    ],
    ...fields,
  });
}

/** Ten minutes in which `web` has one thread. For the last two, `reports` has the other three, and searches wait. */
export const stormLines = (culprit = "reports") =>
  Array.from({ length: 60 }, (_, n) => {
    const shape = "{query:{range:{@timestamp:?}}}";
    const storm = group(culprit, 3, { fingerprint: "ba9876543210", costMs: 2000, shape, sizes: "range of 22d" });
    return n < 48
      ? loadLine(n, [group("web", 1)])
      : loadLine(n, [storm, group("web", 1, { waiting: 20 })], { cancels: 2 });
  });

export function saved(dir, name, content) {
  writeFileSync(join(dir, name), Array.isArray(content) ? `${content.join("\n")}\n` : content);
  return join(dir, name);
}
