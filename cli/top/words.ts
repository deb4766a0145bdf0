import type { Settings, View } from "../../functions/reaper/index.js";
import { DEFAULT_CLUSTER_NAME, formatDuration, printable, THREADS_UNKNOWN } from "../../functions/reaper/index.js";
import { warningText } from "../session.js";
import { countSearches } from "../terminal.js";
import type { Evidence } from "./culprit.js";

export function evidenceInWords({ searches, heldMs, because }: Evidence): string {
  const apart = because ? ` Set apart from others of that shape by ${because}.` : "";
  return `Evidence: ${countSearches(searches)} of a kind that was seen to keep a thread for ${formatDuration(heldMs)}.${apart}`;
}

/** By its first address, which never holds a login, or by the secret that has the address. */
export function clusterOf({ clusterName, connection: { addresses, secretArn } }: Settings): string {
  const where = addresses?.urls[0]?.replace(/^https?:\/\//, "") ?? `in secret ${secretArn?.split(":").at(-1)}`;
  return printable(clusterName === DEFAULT_CLUSTER_NAME ? where : `${clusterName} (${where})`);
}

export function threadsWarnings({ threads }: View): string[] {
  return threads instanceof Error ? [warningText(THREADS_UNKNOWN, { error: threads.message })] : [];
}
