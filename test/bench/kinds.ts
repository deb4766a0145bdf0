// The storms by name, their sizing, and the figures that every table of them has.
import { ESQL_FILTER, ESQL_RANGE } from "../rig/esql.js";
import { ASSORTED, borderline, RANGE, RETRY, TENANT, TOTALS, WILDCARD } from "../rig/field-storms.js";
import { sizeRunaways, timeHealthy } from "../rig/field-traffic.js";
import { DASHBOARD, FLOOD, MSEARCHES } from "../rig/floods.js";
import { DAILY_INDICES, DEEP_PAGES, LONG_LISTS } from "../rig/reported-storms.js";
import { tally } from "../rig/storm.js";
import { median, percent, round } from "./stats.js";

const KINDS = {
  Range: RANGE,
  "Range of totals": TOTALS,
  Tenant: TENANT,
  Wildcard: WILDCARD,
  Retry: RETRY,
  Assorted: ASSORTED,
  Borderline: borderline(3),
  "Borderline alone": { ...borderline(6), sizing: { seconds: 0.9 } },
  Merging: borderline(10),
  Flood: FLOOD,
  Dashboard: DASHBOARD,
  Msearches: MSEARCHES,
  "Range in ES\\|QL": ESQL_RANGE,
  "Range in its filter": ESQL_FILTER,
  "Deep pages": DEEP_PAGES,
  "Long lists": LONG_LISTS,
  "Daily indices": DAILY_INDICES,
};
export const COLUMNS = ["Answered", "Prompt", "Prompt from 5th s", "Cancelled"];
const FIFTH_SECOND_MS = 4000;

export const fromFifthSecond = ({ quick }) => tally(quick.filter(({ atMs }) => atMs >= FIFTH_SECOND_MS));

export function cells(run) {
  const later = fromFifthSecond(run);
  return [
    ...[run.answered / run.sent, run.promptly / run.sent, later.promptly / later.sent].map(percent),
    run.cancelled,
  ];
}

/** Sizes each storm when its first row comes, and prints what its searches took on the calm server. */
export function sizer(workload) {
  const sized = new Map();
  return async function sizeOf(storm) {
    const kind = KINDS[storm];
    const model = Object.keys(KINDS).find((name) => KINDS[name] === kind.sizedAs);
    if (model) return { ...(await sizeOf(model)), kind };
    if (!sized.has(storm)) {
      const { size, runawayMs } = await sizeRunaways(workload, kind);
      const healthyMs = median(await timeHealthy(workload, kind, size));
      const how = kind.sizing?.together ? "two at once" : "alone";
      console.error(
        `  ${storm}: the lightest runaway takes ${round(runawayMs)} ms ${how}, a healthy search ${round(healthyMs)} ms`,
      );
      sized.set(storm, size);
    }
    return { kind, size: sized.get(storm) };
  };
}
