export type { RuleProps, SearchReaperProps } from "./props.js";
export { SearchReaper } from "./search-reaper.js";
