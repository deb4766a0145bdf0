import { closeSync, constants, fstatSync, openSync, readFileSync } from "node:fs";
import { decodeText } from "../../functions/reaper/index.js";

/** One look at the file. */
export interface Version {
  /** Undefined while there is no such plain file, or it cannot be read. */
  readonly text: string | undefined;
  /** Another file at the same path has another. */
  readonly identity: string;
}

export function lookAt(path: string): Version {
  let file: number | undefined;
  try {
    // Opening a named pipe would otherwise wait for its writer.
    file = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    const stats = fstatSync(file, { bigint: true });
    return { text: stats.isFile() ? decodeText(readFileSync(file)) : undefined, identity: `${stats.dev}:${stats.ino}` };
  } catch {
    return { text: undefined, identity: "" };
  } finally {
    if (file !== undefined) closeSync(file);
  }
}

/** `edited`: it may be half written. `replaced`: another file took its place in one step, and has stayed as it was. */
export type Change = "edited" | "replaced";

/** Tells from successive looks how a file has changed. Looks work where change events do not, as on a mounted ConfigMap. */
export class Changes {
  #isNew = false;

  constructor(private latest: Version) {}

  take(version: Version): Change | undefined {
    const [before, wasNew] = [this.latest, this.#isNew];
    this.latest = version;
    const isSameFile = version.identity === before.identity;
    // A file that was deleted and is written anew looks replaced too, unless it was seen missing or is still growing.
    this.#isNew = !isSameFile && before.text !== undefined && version.text !== undefined;
    if (isSameFile && version.text === before.text) return wasNew ? "replaced" : undefined;
    return this.#isNew || version.text !== before.text ? "edited" : undefined;
  }

  /** Whether the latest change will be `replaced` at the next look, if nothing else happens. */
  get mayBeReplaced(): boolean {
    return this.#isNew;
  }
}
