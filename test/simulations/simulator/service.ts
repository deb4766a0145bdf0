import { nodeFailure, refusal } from "../../fake/cluster.js";
import { addTaskEntries, nodeStats, taskEntry } from "./bodies.js";

const NO_TIMEOUT = Number.POSITIVE_INFINITY;
const TIMED_OUT = "receive_timeout_transport_exception";

const ok = (body) => ({ status: 200, body });
const timeoutOf = ({ query }) => (query.timeout ? Number.parseInt(query.timeout, 10) : NO_TIMEOUT);

function refused(status, { path }) {
  if (status === "out of heap") return refusal(429, "circuit_breaking_exception", "[parent] Data too large");
  if (status === 403) return { status, body: { Message: `Your request: '${path}' is not allowed.` } };
  return refusal(status, status === 429 ? "es_rejected_execution_exception" : "illegal_argument_exception");
}

/** The cluster's HTTP API. Each node answers at a moment of its own, so a reply is given to a callback. */
export class Service {
  constructor(cluster, faults) {
    this.cluster = cluster;
    this.faults = faults;
  }

  /** `samples` is told of each node that lists its tasks. */
  handle(request, samples, reply) {
    const status = this.faults.takeRefusal(request);
    if (status) reply(refused(status, request));
    else if (request.kind === "list") this.#list(request, samples, reply);
    else if (request.kind === "stats") this.#stats(request, samples, reply);
    else if (request.kind === "get") this.#get(request, reply);
    else this.#cancel(request, reply);
  }

  #list(request, samples, reply) {
    const tasks = [];
    const read = (node) => {
      addTaskEntries(tasks, node, request.query, this.cluster.openSearch);
      if (!request.query.detailed) samples.listed(node);
    };
    this.#askNodes(request, samples, read, (failures) =>
      reply(ok(failures.length > 0 ? { node_failures: failures, tasks } : { tasks })),
    );
  }

  #stats(request, samples, reply) {
    const [nodes, broken] = [{}, []];
    const read = (node) => {
      if (this.faults.brokenStats[node.id]?.(request))
        broken.push(nodeFailure(node.id, "illegal_state_exception", "Negative longs unsupported"));
      else nodes[node.id] = nodeStats(node, request);
    };
    this.#askNodes(request, samples, read, (silent) => {
      const failures = [...broken, ...silent];
      const [total, failed] = [request.reached.length, failures.length];
      reply(ok({ _nodes: { total, successful: total - failed, failed, ...(failed > 0 && { failures }) }, nodes }));
    });
  }

  /** A named node that the cluster does not know is dropped without a word. */
  #askNodes(request, samples, read, done) {
    const { nodes } = this.cluster;
    const ids = request.named && this.faults.narrowForms !== "ignored" ? new Set(request.named) : nodes.keys();
    const omitted = this.faults.takeOmitted(request);
    request.reached = [...ids].filter((id) => nodes.has(id) && !omitted.includes(id));
    const [failures, timeoutMs] = [[], timeoutOf(request)];
    let awaited = request.reached.length + 1;
    const settle = () => --awaited === 0 && done(failures);
    for (const id of request.reached) {
      const node = nodes.get(id);
      samples.asked(node);
      const answer = () => {
        read(node);
        settle();
      };
      node.ask(timeoutMs, answer, () => {
        failures.push(nodeFailure(id, TIMED_OUT, "timed out"));
        settle();
      });
    }
    settle();
  }

  #get(request, reply) {
    const { id } = request;
    const node = this.#nodeOf(request);
    const missing = (why) => reply(refusal(404, "resource_not_found_exception", `task [${id}] ${why}`));
    const answer = () => {
      const task = this.cluster.task(id);
      if (task) reply(ok({ completed: false, task: taskEntry(task, true, this.cluster.openSearch) }));
      else missing("isn't running and hasn't stored its results");
    };
    if (node) node.ask(timeoutOf(request), answer, () => reply(refusal(500, TIMED_OUT, "timed out")));
    else missing("belongs to a node which isn't part of the cluster and there is no record of the task");
  }

  /** The flag is set first, and the reply then waits for every node of the search, however long that takes. */
  #cancel(request, reply) {
    const { id, invocation } = request;
    const node = this.#nodeOf(request);
    const failed = (type) => reply(ok({ node_failures: [nodeFailure(id.split(":")[0], type, id)], nodes: {} }));
    const answer = () => {
      const task = this.cluster.task(id);
      if (!task) return failed("resource_not_found_exception");
      task.search.cancelBy(invocation.by, invocation);
      const body = { nodes: { [node.id]: { tasks: { [id]: taskEntry(task) } } } };
      const others = [...task.search.nodes].filter((other) => other !== node);
      let awaited = others.length + 1;
      const settle = () => --awaited === 0 && reply(ok(body));
      for (const other of others) other.ask(NO_TIMEOUT, settle);
      return settle();
    };
    if (node) node.ask(NO_TIMEOUT, answer);
    else failed("no_such_node_exception");
  }

  #nodeOf(request) {
    const node = this.cluster.nodes.get(request.id.split(":")[0]);
    request.reached = node ? [node.id] : [];
    return node;
  }
}
