import { availableParallelism } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { until } from "./processes.js";

export const DOCUMENTS = 100_000;
const TIMED_FUNCTIONS = 50;

/**
 * Many cheap documents, because a server looks at the cancel flag only every few thousand of them.
 * Several `senders` are quicker, but only one makes segments of just a batch each.
 */
export async function loadIndex(
  server,
  index,
  { documents = DOCUMENTS, batch = 10_000, senders = 1, ...settings } = {},
) {
  await server.api("PUT", `/${index}`, { settings: { number_of_shards: 2, number_of_replicas: 0, ...settings } });
  const path = server.release.version.startsWith("6.") ? `/${index}/_doc/_bulk` : `/${index}/_bulk`;
  async function sendBatches(_, sender) {
    for (let from = sender * batch; from < documents; from += senders * batch) {
      const lines = Array.from(
        { length: Math.min(batch, documents - from) },
        (_, n) => `{"index":{}}\n{"n":${from + n}}\n`,
      );
      const { errors } = await server.api("POST", `${path}?filter_path=errors&refresh=true`, lines.join(""));
      if (errors) throw new Error(`Some documents could not be added to ${index}`);
    }
  }
  await Promise.all(Array.from({ length: senders }, sendBatches));
}

/** Scores every document, or those that `query` matches, `functions` times over. */
export function slowQuery(functions, { query, origin = 0 } = {}) {
  const gauss = (_, n) => ({ gauss: { n: { origin: origin + n, scale: 1_000_000 } } });
  return { function_score: { query, functions: Array.from({ length: functions }, gauss), score_mode: "sum" } };
}

/** Loads `numbers`, times a query on it, and returns ways to send searches that take as long as asked on this machine. */
export async function startWorkload(server, indexSettings = {}) {
  await loadIndex(server, "numbers", indexSettings);
  let fastestMs = Number.POSITIVE_INFINITY;
  for (let round = 0; round < 4; round++) {
    const { took } = await server.api("POST", "/numbers/_search?request_cache=false", {
      size: 1,
      query: slowQuery(TIMED_FUNCTIONS),
    });
    fastestMs = Math.min(fastestMs, took);
  }
  return new Workload(server, (1000 * TIMED_FUNCTIONS) / Math.max(1, fastestMs));
}

/** Sends on a timetable, whether or not earlier requests have been answered. */
export const every = (intervalMs, count, send) =>
  Promise.all(Array.from({ length: count }, (_, n) => sleep(n * intervalMs).then(() => send(n))));

/** How long a runaway would take with the server to itself. Much more, and a cancel takes long to be noticed. */
const RUNAWAY_SECONDS = 8;

export class Workload {
  #pending = new Set<AbortController>();

  constructor(
    readonly server,
    readonly functionsPerSecond?,
  ) {}

  /** The `seconds` of work that lasts `wallSeconds` when `searches` of two shards each share this machine. */
  lasting(wallSeconds, searches) {
    return (
      (wallSeconds * Math.min(availableParallelism(), 2 * searches)) / Math.min(availableParallelism(), 2) / searches
    );
  }

  query(seconds = RUNAWAY_SECONDS) {
    return slowQuery(Math.ceil(seconds * this.functionsPerSecond));
  }

  /** Resolves with what the caller got, and when. */
  send(tag, path, body, server = this.server) {
    const controller = new AbortController();
    this.#pending.add(controller);
    const headers = tag === undefined ? {} : { "X-Opaque-Id": tag };
    const sentAt = performance.now();
    return server
      .request("POST", path, { body, headers, signal: controller.signal })
      .catch((error) => ({ status: 0, text: error.message }))
      .then((answer) => ({ ...answer, sentAt, tookMs: performance.now() - sentAt }))
      .finally(() => this.#pending.delete(controller));
  }

  search(tag, { seconds, index = "numbers", params = "allow_partial_search_results=false", via } = {}) {
    const body = { size: 1, track_total_hits: true, query: this.query(seconds) };
    return this.send(tag, `/${index}/_search?request_cache=false&${params}`, body, via);
  }

  async tasks(actions = "indices:data/read/*") {
    return (await this.server.api("GET", `/_tasks?group_by=none&timeout=2s&actions=${actions}`)).tasks;
  }

  /** Waits until `count` requests have been on the server for `ms`, and returns their tasks. */
  running(count, ms = 1100) {
    return until(`${count} running searches`, async () => {
      const tops = (await this.tasks()).filter((task) => !task.parent_task_id && task.running_time_in_nanos > ms * 1e6);
      return tops.length >= count && tops;
    });
  }

  /** Ends whatever is left, so that the next test has the server to itself. */
  async drain() {
    const idle = async () => {
      const tasks = await this.tasks();
      for (const { node, id } of tasks.filter((task) => task.cancellable && !task.cancelled)) {
        this.send(undefined, `/_tasks/${node}:${id}/_cancel`);
      }
      return tasks.length === 0;
    };
    await until("the server to be idle", idle, 120_000, 300);
    for (const controller of this.#pending) controller.abort();
  }
}

/** It looks like an answer, and lacks some shards. */
export const isPartial = ({ _shards, is_partial }) => _shards?.failed > 0 || is_partial === true;

/** Whether a search, or every search of an msearch, was answered in full. */
export const isWhole = ({ status, body }) =>
  status === 200 && (body.responses ?? [body]).every((one) => !one.error && !one.timed_out && !isPartial(one));

/** The number of hits of a complete answer; undefined for an error or a partial one. */
export function fullHits({ status, body }) {
  if (status !== 200 || body.timed_out || body._shards.failed > 0) return undefined;
  return body.hits.total.value ?? body.hits.total;
}
