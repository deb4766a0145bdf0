const READ = "indices:data/read/";
const EPOCH_MS = Date.parse("2026-01-01T12:00:00Z");

const GB = 2 ** 30;
/** The heap is in shares of its size. `trips` and `rejected` count from the node's start. */
const CALM = { used: 0.4, reserved: 0, trips: 0, rejected: 0 };

export const described = (indices = "logs", value = "x") =>
  `indices[${indices}], search_type[QUERY_THEN_FETCH], source[{"query":{"match":{"message":${JSON.stringify(value)}}}}]`;

/**
 * The Tasks API of a cluster, for faults that a real server cannot be made to show.
 * test/servers holds its answers to those of every real server.
 *
 * `old` behaves as Elasticsearch 7.5 does: a cancel reaches only direct children, and a second one is an error.
 * With `batches` it behaves as Elasticsearch 9 does, in its stats and when it cancels on an unknown node.
 */
export class FakeCluster {
  tasks = new Map();
  /** Every request, as `{ kind, id, query, at }`. */
  requests = [];
  nodes = new Set(["n1", "n2"]);
  frozen = new Set();
  /** Search threads on each node. */
  threads = Number.POSITIVE_INFINITY;
  /** By node, what differs from `CALM`. With null, its stats leave all of that out, as a service may. */
  strain = {};
  /** Entries that go into every listing as they are. */
  rawEntries = [];
  /** `(request, answer) => reply`, to stand in for or wrap the normal answer. A reply is `{ status, body }` or "hang". */
  faults = {};
  #nextId = 1;

  constructor({ old = false, reportsCancelled = !old, batches = false, now = () => performance.now() } = {}) {
    this.old = old;
    this.batches = batches;
    this.reportsCancelled = reportsCancelled;
    this.now = now;
  }

  /**
   * A task that has run for `ageMs`. Ways to be difficult: `immortal` ignores a cancel, `losesCancels` accepts so many
   * without effect, `deaf` misses its parent's cancel, `endsInMs` ends by itself, `endsWithChildren` waits for them.
   */
  add({ node = "n1", id = this.#nextId++, action = `${READ}search`, ageMs = 60_000, parent, ...rest } = {}) {
    const task = {
      key: `${node}:${id}`,
      node,
      id,
      action,
      cancellable: true,
      cancelled: false,
      description: "",
      ...rest,
    };
    Object.assign(task, { bornAt: this.now() - ageMs, parentKey: parent?.key ?? parent, children: [] });
    task.endsAt = this.now() + (rest.endsInMs ?? Number.POSITIVE_INFINITY);
    parent?.children?.push(task);
    this.tasks.set(task.key, task);
    return task;
  }

  /** A search with its shard tasks, which are spread over both nodes. */
  search(tag, { shards = 2, shard = {}, ...top } = {}) {
    const parent = this.add({ tag, description: described(), endsWithChildren: true, ...top });
    for (let n = 0; n < shards; n++)
      this.shard(parent, { node: n % 2 ? "n2" : "n1", ageMs: top.ageMs, cancelled: parent.cancelled, ...shard });
    return parent;
  }

  shard(parent, { index = "logs", ...options } = {}) {
    const description = `shardId[[${index}][0]]`;
    return this.add({ action: `${READ}search[phase/query]`, parent, tag: parent.tag, description, ...options });
  }

  /** A search whose shards are all on n2, which runs them as one batch. */
  batch(tag, top = {}) {
    const parent = this.search(tag, { ...top, shards: 0 });
    this.shard(parent, {
      node: "n2",
      action: `${READ}search[query][n]`,
      description: "NodeQueryRequest",
      ageMs: top.ageMs,
    });
    return parent;
  }

  /** An ES|QL query with a driver in each of these statuses. */
  esql(tag, statuses, description = "FROM logs | STATS n = COUNT(*)") {
    const top = this.add({ action: `${READ}esql`, tag, description });
    const group = this.add({ action: "esql_compute_group", tag, parent: top });
    const parent = this.add({ action: `${READ}esql/data`, tag, parent: group });
    for (const status of statuses) this.add({ action: `${READ}esql/compute`, tag, parent, status });
    return top;
  }

  /** An async SQL, EQL or ES|QL query whose caller still waits: two top tasks, and the work under the second. */
  asyncQuery(language, tag, { ageMs = 60_000, ...options } = {}) {
    const request = this.add({ action: READ + language, tag, ageMs, ...options });
    const query = this.add({ action: `${READ}${language}[a]`, tag, ageMs: ageMs - 2, ...options });
    this.add({
      action: `${READ}${language === "esql" ? "esql/compute" : "search"}`,
      tag,
      ageMs: ageMs - 5,
      parent: query,
    });
    return { request, query };
  }

  isRunning(task) {
    this.#expire();
    return this.tasks.has(task.key);
  }

  sent(kind) {
    return this.requests.filter((request) => request.kind === kind);
  }

  get cancelledIds() {
    return this.sent("cancel").map(({ id }) => id);
  }

  handle(method, url) {
    const { pathname, searchParams } = new URL(url, "http://fake");
    const [, id, cancel] = /^\/_tasks(?:\/([^/]+))?(\/_cancel)?$/.exec(pathname) ?? [];
    const read = pathname.startsWith("/_nodes/stats/")
      ? "stats"
      : pathname === "/_tasks"
        ? "list"
        : id
          ? "get"
          : "other";
    const kind = method === "POST" ? (cancel ? "cancel" : "other") : read;
    const request = { kind, id: id && decodeURIComponent(id), query: Object.fromEntries(searchParams), at: this.now() };
    if (kind === "stats") request.withShards = pathname.includes("indices");
    this.requests.push(request);
    if (kind === "other") return { status: 400, body: { error: `no handler found for uri [${url}]` } };
    const answer = () =>
      ({ list: this.#list, get: this.#get, cancel: this.#cancel, stats: this.#stats })[kind].call(this, request);
    return this.faults[kind]?.(request, answer) ?? answer();
  }

  #list({ query }) {
    this.#expire();
    const selected = [...this.nodes].filter((node) => !query.nodes || query.nodes.split(",").includes(node));
    const answering = selected.filter((node) => !this.frozen.has(node));
    const frozen = selected.filter((node) => this.frozen.has(node));
    if (frozen.length > 0 && !query.timeout) return "hang";
    const globs = (query.actions ?? "*").split(",").map((glob) => glob.replace(/[[\]]/g, "\\$&").replaceAll("*", ".*"));
    const filter = new RegExp(`^(?:${globs.join("|")})$`);
    const own = answering.map((node) => ({
      node,
      id: 0,
      action: "cluster:monitor/tasks/lists[n]",
      bornAt: this.now(),
    }));
    const shown = [...this.tasks.values(), ...own].filter(
      (task) => answering.includes(task.node) && filter.test(task.action),
    );
    const tasks = [...shown.map((task) => this.#entry(task, query.detailed)), ...this.rawEntries];
    const node_failures = frozen.map((node) => nodeFailure(node, "receive_timeout_transport_exception", "timed out"));
    const delayMs = frozen.length > 0 ? Number.parseInt(query.timeout, 10) : 0;
    return { status: 200, body: { ...(frozen.length > 0 && { node_failures }), tasks }, delayMs };
  }

  /** A node's shard tasks in the order of their arrival. The first `threads` of them run. */
  shardsOn(node) {
    return [...this.tasks.values()].filter(
      (task) => task.node === node && task.action.startsWith(`${READ}search[phase/`),
    );
  }

  #stats({ query, withShards }) {
    this.#expire();
    const selected = [...this.nodes].filter((node) => !query.nodeId || query.nodeId.split(",").includes(node));
    const frozen = selected.filter((node) => this.frozen.has(node));
    const statsOf = (node) => {
      const { length } = this.shardsOn(node);
      const active = Math.min(length, this.threads);
      const pool = {
        threads: Math.min(this.threads, 32),
        queue: length - active,
        active,
        ...(this.batches && { completed: 0 }),
      };
      const stats = {
        name: `name-${node}`,
        ...(withShards && { indices: { search: { query_current: active, fetch_current: 0 } } }),
        thread_pool: { search: pool },
        ...(this.strain[node] !== null && strainStats(pool, { ...CALM, ...this.strain[node] })),
      };
      if (this.batches) stats.thread_pool.write_coordination = { threads: 0 };
      return stats;
    };
    const nodes = Object.fromEntries(
      selected.filter((node) => !frozen.includes(node)).map((node) => [node, statsOf(node)]),
    );
    const failures = frozen.map((node) => nodeFailure(node, "receive_timeout_transport_exception", "timed out"));
    const _nodes = { total: selected.length, failed: frozen.length, ...(frozen.length > 0 && { failures }) };
    return {
      status: 200,
      body: { _nodes, nodes },
      delayMs: frozen.length > 0 ? Number.parseInt(query.timeout, 10) : 0,
    };
  }

  #get({ id }) {
    const node = id.split(":")[0];
    if (this.frozen.has(node)) return "hang";
    const task = this.tasks.get(id);
    if (task && !this.#hasEnded(task))
      return { status: 200, body: { completed: task.completed ?? false, task: this.#entry(task, true) } };
    const reason = this.nodes.has(node)
      ? `task [${id}] isn't running and hasn't stored its results`
      : `task [${id}] belongs to the node [${node}] which isn't part of the cluster and there is no record of the task`;
    return { status: 404, body: { error: { type: "resource_not_found_exception", reason }, status: 404 } };
  }

  #cancel({ id = "" }) {
    const node = id.split(":")[0];
    const failed = (type, reason) => ({
      status: 200,
      body: { node_failures: [nodeFailure(node, type, reason)], nodes: {} },
    });
    const task = this.tasks.get(id);
    if (this.frozen.has(node)) return "hang";
    if (!this.nodes.has(node) && !this.batches) return failed("no_such_node_exception", `No such node [${node}]`);
    if (!task || this.#hasEnded(task)) return failed("resource_not_found_exception", `task [${id}] is not found`);
    if (!task.cancellable) return failed("illegal_argument_exception", `task [${id}] doesn't support cancellation`);
    if (task.cancelled && this.old) {
      const reason = { type: "illegal_state_exception", reason: `task with id ${task.id} is already cancelled` };
      return { status: 200, body: { task_failures: [{ task_id: task.id, node_id: node, reason }], nodes: {} } };
    }
    if (task.losesCancels > 0) task.losesCancels -= 1;
    else this.#flag(task);
    if (task.children.some((child) => this.frozen.has(child.node))) return "hang";
    return { status: 200, body: { nodes: { [node]: { tasks: { [id]: this.#entry(task) } } } } };
  }

  #flag(task, depth = 0) {
    Object.assign(task, { cancelled: true, cancelledAt: task.cancelledAt ?? this.now() });
    if (this.old && depth > 0) return;
    for (const child of task.children) {
      if (child.cancellable && !child.deaf && !this.frozen.has(child.node)) this.#flag(child, depth + 1);
    }
  }

  #hasEnded(task) {
    if (task.endsAt <= this.now()) return true;
    if (task.immortal) return false;
    const waiting =
      task.endsWithChildren && task.children.some((child) => this.tasks.has(child.key) && !this.#hasEnded(child));
    return !waiting && (task.cancelled || (task.endsWithChildren && task.children.length > 0));
  }

  #expire() {
    for (const task of this.tasks.values()) if (this.#hasEnded(task)) this.tasks.delete(task.key);
  }

  #entry(task, detailed) {
    return {
      node: task.node,
      id: task.id,
      type: task.type ?? "transport",
      action: task.action,
      ...(detailed && { description: task.description }),
      ...(detailed && task.status && { status: { status: task.status } }),
      start_time_in_millis: task.startMs ?? Math.round(EPOCH_MS + task.bornAt),
      running_time_in_nanos: Math.round((this.now() - task.bornAt) * 1e6),
      cancellable: task.cancellable ?? false,
      ...(task.cancellable && this.reportsCancelled && { cancelled: task.cancelled }),
      ...(task.parentKey && { parent_task_id: task.parentKey }),
      headers: task.tag === undefined ? {} : { "X-Opaque-Id": task.tag },
    };
  }
}

function strainStats(pool, { used, reserved, trips, rejected }) {
  return {
    thread_pool: { search: { ...pool, rejected } },
    jvm: { mem: { heap_max_in_bytes: GB, heap_used_in_bytes: Math.ceil(used * GB) } },
    breakers: {
      request: { estimated_size_in_bytes: Math.ceil(reserved * GB), tripped: 0 },
      parent: { tripped: trips },
    },
  };
}

export function nodeFailure(node, type, reason) {
  return { type: "failed_node_exception", reason: `Failed node [${node}]`, node_id: node, caused_by: { type, reason } };
}

export function refusal(status, type = "some_exception", reason = "no") {
  return { status, body: { error: { type, reason }, status } };
}
