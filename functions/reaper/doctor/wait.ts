import type { Settings } from "../settings/index.js";
import { formatLimit } from "../text.js";
import { type Check, ok, warning } from "./check.js";

/** Shedding may use four fifths of the cap, and a flood on one small node can take a dozen cancels a second. */
const LEAST_CAP = 2000;

/** States the wait limit, and what to know before it sheds. */
export function checkWait({ policy: { maxWaitMs }, maxCancels, watch }: Settings): Check[] {
  if (maxWaitMs === undefined) return [];
  const warnings = [
    // No failure, since a service watches without this variable.
    !watch &&
      "The wait limit needs watching. The function refuses it without REAPER_WATCH=true, and reap without --watch.",
    maxCancels < LEAST_CAP &&
      `REAPER_MAX_CANCELS is ${maxCancels} a minute, which a flood can use up in seconds. Light searches then wait again. Write 5000.`,
    "A cancelled search can come back as HTTP 200 with the results of only some shards. Have clients send allow_partial_search_results=false, or set search.default_allow_partial_results to false on the cluster. Failing both, check that _shards.failed is 0.",
  ].filter((message) => message !== false);
  return [
    ok("wait", `The wait limit is ${formatLimit(maxWaitMs)}: heavy searches are shed while light ones wait longer.`),
    ...warnings.map((message) => warning("wait", message)),
  ];
}
