/** The manual's starter policy, enforcing. */
export const STARTER = {
  REAPER_MAX_WAIT: "500ms",
  REAPER_OVERLOAD_LIMITS: "*=1m, kibana:task manager=never",
  REAPER_UNTAGGED_OVERLOAD_LIMIT: "1m",
  REAPER_MAX_CANCELS: "5000",
  REAPER_WATCH: "true",
};
