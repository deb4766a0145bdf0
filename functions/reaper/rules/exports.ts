/** What a cancel does to an export, as the end of a sentence. The server may answer that page with HTTP 200 and no hits. */
export const CUT_SHORT = "can end an export early, with no error";

/** For `REAPER_RULES`. */
export const SPARE_EXPORTS = '{"name":"exports","kind":"export","limit":"never"}';
