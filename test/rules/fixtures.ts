import { overloadLimitOf } from "../../functions/reaper/rules/overload-limit.js";
import { judgeAge } from "../../functions/reaper/rules/verdict.js";
import { readSettings } from "../../functions/reaper/settings/index.js";

const FOR_ALL = {
  REAPER_LIMITS: "*=30s",
  REAPER_UNTAGGED_LIMIT: "30s",
  REAPER_OVERLOAD_LIMITS: "*=1s",
  REAPER_UNTAGGED_OVERLOAD_LIMIT: "1s",
};

/** These rules, as values or as text, before short limits for everyone. */
export const settingsWith = (rules) =>
  readSettings(
    { ...FOR_ALL, REAPER_RULES: typeof rules === "string" ? rules : JSON.stringify(rules) },
    { cluster: false },
  );

/** The verdict on a search that is a minute old, with its overload limit. */
export function judged(rules, { indices, fingerprint, shardIndices, outerKinds, kind = "search", isExport, ...task }) {
  const top = { id: "n:1", action: "indices:data/read/search", opaqueId: "api", runningMs: 60_000, ...task };
  const search = { top, tasks: [top], kind, outerKinds, owner: { is: "none" } };
  const { policy } = settingsWith(rules);
  return {
    ...judgeAge(search, policy, new Map(indices && [["n:1", indices]]), shardIndices, fingerprint, isExport),
    overload: overloadLimitOf(search, policy, indices, fingerprint, isExport),
  };
}
