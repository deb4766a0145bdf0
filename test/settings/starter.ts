import { parseEnvFile } from "../../functions/reaper/settings/env-file.js";

export const STARTER_FILE = `REAPER_MAX_WAIT=500ms
REAPER_OVERLOAD_LIMITS="*=1m, kibana:task manager=never"
REAPER_UNTAGGED_OVERLOAD_LIMIT=1m
REAPER_MAX_CANCELS=5000
REAPER_WATCH=true
REAPER_DRY_RUN=true
`;
export const STARTER = parseEnvFile(STARTER_FILE);
