import { closeSync, constants, fstatSync, openSync, readFileSync, statSync } from "node:fs";
import { decodeText } from "../../functions/reaper/index.js";

/** One look at the file. */
export interface Version {
  /** Undefined while there is no such plain file, or it cannot be read. */
  readonly text: string | undefined;
  /** Another file at the same path has another. */
  readonly identity: string;
}

const NONE: Version = { text: undefined, identity: "" };

export function lookAt(path: string): Version {
  let file: number | undefined;
  try {
    // To open a named pipe and close it again would end its writer.
    if (!statSync(path).isFile()) return NONE;
    file = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    const { dev, ino } = fstatSync(file, { bigint: true });
    return { text: decodeText(readFileSync(file)), identity: `${dev}:${ino}` };
  } catch {
    return NONE;
  } finally {
    if (file !== undefined) closeSync(file);
  }
}

/** A file that is deleted and written anew looks replaced too, unless it is seen missing or grows within so many looks. */
export const QUIET_LOOKS = 3;

/**
 * `edited`: it may be half written. `new`: another file has taken its place.
 * `replaced`: that file has since stayed as it was, so it came in one step.
 */
export type Change = "edited" | "new" | "replaced";

/** Tells from successive looks how a file has changed. Looks work where change events do not, as on a mounted ConfigMap. */
export class Changes {
  #looksLeft = 0;

  constructor(private latest: Version) {}

  take(version: Version): Change | undefined {
    const before = this.latest;
    this.latest = version;
    const isSameFile = version.identity === before.identity;
    if (isSameFile && version.text === before.text)
      return this.#looksLeft > 0 && --this.#looksLeft === 0 ? "replaced" : undefined;
    const isNew = !isSameFile && before.text !== undefined && version.text !== undefined;
    this.#looksLeft = isNew ? QUIET_LOOKS : 0;
    return isNew ? "new" : "edited";
  }
}
