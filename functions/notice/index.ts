// All that infra/ may import.

export { type AlarmId, NOTICE_FAILED_MESSAGE, STORM } from "./alarms.js";
export { inFragment, logLink } from "./links.js";
export type { NoticeVariables } from "./settings.js";
export { QUIET_MINUTES } from "./timing.js";
