import { ALARM_IDS } from "../../functions/notice/alarms.js";
import { readChange } from "../../functions/notice/incident.js";
import { notify } from "../../functions/notice/notify.js";
import { asMail } from "../../functions/notice/render.js";

export const MINUTE = 60_000;
const NAMES = Object.fromEntries(ALARM_IDS.map((id) => [id, `Stack-${id}-X1`]));
const PAGE_LINES = 2000;

/** A reaper's log and alarms, with a clock that only the test moves. Its log, like LocalStack's, applies no pattern. */
export class Account {
  now = Date.UTC(2026, 2, 3, 9);
  cluster = "prod";
  events = [];
  states = new Map(ALARM_IDS.map((id) => [id, { isRinging: false, changedAt: 0, isMuted: false }]));
  requests = [];
  notices = [];
  channels = { "the topic": async (notice) => void this.notices.push(notice) };
  onSleep = () => {};

  log(line) {
    const timestamp = new Date(this.now).toISOString();
    this.events.push({ timestamp: this.now, message: JSON.stringify({ cluster: this.cluster, timestamp, ...line }) });
  }

  audit(line = {}) {
    this.log({
      level: "INFO",
      message: "Overdue search",
      taskId: `n:${this.events.length}`,
      caller: "api",
      rule: "api",
      limitMs: 1000,
      ageMs: 1200,
      fingerprint: "0123456789ab",
      cause: "overload",
      heldMs: 1100,
      outcome: "stopped",
      ...line,
    });
  }

  /** A minute in which `count` searches are cancelled for overload. */
  stormMinute(count = 3, line = {}) {
    this.audit({ shape: "range(@timestamp)", ...line });
    for (let n = 1; n < count; n++) this.audit({ cause: "repeat", because: "range of 21d or more", ...line });
    this.log({
      cluster: undefined,
      Cluster: this.cluster,
      SearchesCancelled: count,
      SearchesCancelledForOverload: count,
    });
    this.log({ cluster: undefined, Cluster: this.cluster, Rule: "api", SearchesCancelled: count });
    this.now += MINUTE;
  }

  pick = (events) => events;

  async readPage(request) {
    this.requests.push(request);
    const events = this.pick(this.events, request)
      .filter(({ timestamp }) => timestamp >= request.startTime)
      .reverse();
    const from = Number(request.nextToken ?? 0);
    const to = from + PAGE_LINES;
    return { events: events.slice(from, to), nextToken: to < events.length ? String(to) : undefined };
  }

  async readStates() {
    return this.states;
  }

  /** Changes an alarm's state, and returns the invocation that this causes, not yet begun. */
  change(id, value, previous = this.states.get(id).isRinging ? "ALARM" : "OK") {
    // As CloudWatch writes a time.
    const state = (value, at) => ({ value, timestamp: new Date(at).toISOString().replace("Z", "+0000") });
    const before = this.states.get(id);
    this.now += 1000;
    this.states.set(id, { ...before, isRinging: value === "ALARM", changedAt: this.now });
    const alarmData = {
      alarmName: NAMES[id],
      state: state(value, this.now),
      previousState: state(previous, before.changedAt),
    };
    return async () => {
      const change = readChange({ alarmData }, NAMES);
      const log = {
        cluster: this.cluster,
        readPage: (request) => this.readPage(request),
        sleep: async () => this.onSleep(),
      };
      const links = [{ label: "Log", url: "https://console.example/log" }];
      if (change) await notify(change, { log, links, readStates: () => this.readStates(), channels: this.channels });
    };
  }

  set(id, value, previous) {
    return this.change(id, value, previous)();
  }

  get titles() {
    return this.notices.map(({ title }) => title);
  }

  get mail() {
    return asMail(this.notices.at(-1)).body;
  }
}
