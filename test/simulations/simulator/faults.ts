const ALWAYS = [0, Number.POSITIVE_INFINITY];

/** What goes wrong, and when. A window is `[fromMs, untilMs]`, and `matches` is given a request of the link. */
export class Faults {
  /** What the service does with a request that names nodes: "works", "ignored", or a status that refuses it. */
  narrowForms = "works";
  /** By node, which requests for its stats it answers with an error. */
  brokenStats = {};
  #delays = [];
  #refusals = [];
  #omissions = [];

  constructor(clock, cluster) {
    this.clock = clock;
    this.cluster = cluster;
  }

  /** Every request takes `ms` longer. */
  delay(ms, window = ALWAYS) {
    this.#delays.push({ ms, window });
  }

  refuse(status, matches, window = ALWAYS, times = Number.POSITIVE_INFINITY) {
    this.#refusals.push({ status, matches, window, times });
  }

  /** Answers leave the node out, and report no failure. */
  omit(node, matches, window = ALWAYS, times = Number.POSITIVE_INFINITY) {
    this.#omissions.push({ node, matches, window, times });
  }

  slow(id, slowMs, [fromMs, untilMs] = ALWAYS) {
    this.#change(id, fromMs, (node) => Object.assign(node, { slowMs }));
    this.#change(id, untilMs, (node) => Object.assign(node, { slowMs: 0 }));
  }

  /** Its work takes `times` as long, as with a slow disk. */
  sicken(id, times, fromMs) {
    this.#change(id, fromMs, (node) => Object.assign(node.pools.search, { speed: 1 / times }));
  }

  silence(id, [fromMs, untilMs] = ALWAYS) {
    this.#change(id, fromMs, (node) => Object.assign(node, { silentUntil: Math.max(node.silentUntil, untilMs) }));
  }

  pause(id, [fromMs, untilMs] = ALWAYS) {
    this.#change(id, fromMs, (node) => node.pause(untilMs));
  }

  get delayMs() {
    return this.#delays.reduce((sum, { ms, window }) => sum + (this.#isOpen(window) ? ms : 0), 0);
  }

  /** The status that turns this request away, if any does. */
  takeRefusal(request) {
    if (request.named && typeof this.narrowForms === "number") return this.narrowForms;
    return this.#take(this.#refusals, request)[0]?.status;
  }

  takeOmitted(request) {
    return this.#take(this.#omissions, request).map(({ node }) => node);
  }

  #take(faults, request) {
    const due = faults.filter(({ times, window, matches }) => times > 0 && this.#isOpen(window) && matches(request));
    for (const fault of due) fault.times -= 1;
    return due;
  }

  #isOpen([fromMs, untilMs]) {
    return fromMs <= this.clock.now() && this.clock.now() < untilMs;
  }

  #change(id, atMs, change) {
    this.clock.after(atMs - this.clock.now(), () => change(this.cluster.nodes.get(id)));
  }
}

export const ofKind = (kind) => (request) => request.kind === kind;
