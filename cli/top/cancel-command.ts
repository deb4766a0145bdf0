import stringWidth from "string-width";
import { UNTAGGED } from "../../functions/reaper/index.js";
import { isPlainName } from "../plain-names.js";
import { widthOf } from "../terminal.js";
import { UNKNOWN } from "./groups.js";

/** With no login in it, and nothing that a shell would act on. */
const PLAIN_URL = /^[\w.:/,-]+$/;
const CONTINUED = " \\";

/** The lines of a command to paste, or none. `url` is that of `--url`, without which it might reach another cluster. */
export function cancelCommand(caller: string, fingerprint: string, url: string | undefined): string[] {
  // Only a name that is safe in a shell, and that as a pattern matches nobody else.
  const canName = isPlainName(caller) || caller === UNTAGGED;
  if (!canName && fingerprint === UNKNOWN) return [];
  const flags = [
    canName && `--caller ${/[ (]/.test(caller) ? `'${caller}'` : caller}`,
    fingerprint !== UNKNOWN && `--fingerprint ${fingerprint}`,
    url !== undefined && `--url ${PLAIN_URL.test(url) ? url : "ADDRESS"}`,
  ].filter((flag) => flag !== false);

  const lines: string[] = [];
  let line = `${canName ? "To stop it" : "To stop that query from any caller"}: search-reaper cancel`;
  for (const flag of flags) {
    if (stringWidth(`${line} ${flag}${CONTINUED}`) > widthOf()) {
      // A shell must not take the first line, with fewer conditions, for the whole command.
      lines.push(line + CONTINUED);
      line = " ";
    }
    line += ` ${flag}`;
  }
  return [...lines, line];
}
