import { isDeepStrictEqual } from "node:util";
import type { Settings, Spare, Warn } from "../../functions/reaper/index.js";
import {
  asError,
  NO_POLICY,
  policyAt,
  SettingsError,
  saysDryRun,
  sparesIn,
  sparing,
  statePolicy,
} from "../../functions/reaper/index.js";
import { type CommonOptions, overriddenIn, takeFileText } from "../environment.js";
import type { Output } from "./output.js";
import { Changes, lookAt } from "./settings-file.js";

/** What spares is taken at the first look that shows it. */
export const LOOK_MS = 250;

/** The service's settings, as its file changes. Nothing but a whole and valid file can make it cancel more. */
export class LiveSettings {
  /** False while the file could not be taken, even at SIGHUP. */
  isValid = true;
  #settings: Settings;
  /** While audit lines cannot be written. */
  #isPaused = false;
  readonly #path: string;
  #changes: Changes;
  /** Not if the settings came from the environment alone, or through a pipe. */
  #hasFile: boolean;
  readonly #listeners = new Set<(settings: Settings) => void>();
  /** Those of the file at the start, which the environment may override as it always could. */
  readonly #firstSpares: ReadonlyMap<string, Spare>;
  /** Those of the file that need not be added to the settings any more. */
  #spares: Set<string>;

  /** Throws if the settings are wrong. */
  constructor(
    private readonly options: CommonOptions,
    private readonly read: (warn: Warn) => Settings,
    private readonly output: Pick<Output, "warn" | "policy" | "refusedChange">,
  ) {
    this.#path = options.settings ?? ".env";
    const version = lookAt(this.#path);
    const text = version.text ?? "";
    if (version.text !== undefined) takeFileText(options, text);
    this.#changes = new Changes(version);
    this.#hasFile = version.text !== undefined;
    this.#firstSpares = sparesIn(text);
    this.#spares = new Set(this.#firstSpares.keys());
    this.#settings = sparing(read(output.warn), [], saysDryRun(text));
  }

  get current(): Settings {
    return this.#isPaused ? { ...this.#settings, policy: NO_POLICY } : this.#settings;
  }

  readonly onChange = (take: (settings: Settings) => void): (() => void) => {
    this.#listeners.add(take);
    return () => void this.#listeners.delete(take);
  };

  pause(isPaused: boolean): void {
    this.#isPaused = isPaused;
    for (const take of this.#listeners) take(this.current);
  }

  /** To be called every `LOOK_MS`. */
  look(date: number): void {
    const version = lookAt(this.#path);
    const [change, text] = [this.#changes.take(version), version.text ?? ""];
    this.#hasFile ||= version.text !== undefined;
    if (change === "replaced") this.#takeWhole(text);
    else if (change) this.#takeSpares(text);
    if (change === "edited" && this.#check(text, () => {}))
      this.output.warn(
        "The settings file was edited in place, so only a new dry run or never was taken. The rest waits for SIGHUP",
      );
    // The engine keeps to a rule's time by itself. This is for the health check, the metrics and the statement.
    const { policy, expired } = policyAt(this.#settings.policy, date);
    if (expired.length > 0) this.#enforce({ ...this.#settings, policy });
  }

  /** Whoever sends SIGHUP says that the file is whole. */
  reload(): void {
    const version = lookAt(this.#path);
    this.#changes = new Changes(version);
    this.#hasFile ||= version.text !== undefined;
    if (this.#hasFile) this.#takeWhole(version.text ?? "");
    else this.output.warn("There is no settings file to read again, so the policy stays as it is");
  }

  #takeWhole(text: string): void {
    const settings = this.#check(text, this.output.warn);
    if (!settings) {
      this.#takeSpares(text);
      return;
    }
    const [spares, overridden] = [sparesIn(text), overriddenIn(this.options)];
    if (overridden.length > 0)
      this.output.warn("The environment or a flag overrides these settings of the file", { variables: overridden });
    const isLost = ([key, { variable }]: [string, Spare]): boolean =>
      overridden.includes(variable) && !this.#firstSpares.has(key);
    this.#spares = new Set(spares.keys());
    this.#enforce(sparing(settings, [...new Map([...spares].filter(isLost)).values()], saysDryRun(text)));
  }

  /** Undefined for a file that cannot be taken, of which it tells. */
  #check(text: string, warn: Warn): Settings | undefined {
    try {
      const settings = this.#settingsIn(text, warn);
      this.isValid = true;
      return settings;
    } catch (error) {
      // Not even a bug may end the process here, with cancels that have no audit line yet.
      this.isValid = false;
      this.output.refusedChange(error instanceof SettingsError ? error.problems.join(" ") : asError(error).message);
      return undefined;
    }
  }

  #settingsIn(text: string, warn: Warn): Settings {
    // With the policy in the environment, an empty file would be valid, and would end a dry run.
    if (!/^[^#\r\n]*=/m.test(text)) throw new SettingsError(["It is gone, cannot be read, or has no settings."]);
    takeFileText(this.options, text);
    const settings = this.read(warn);
    const clusterOf = ({ clusterName, connection: { addresses, secretArn, secretFile } }: Settings): unknown[] => [
      clusterName,
      addresses?.urls,
      secretArn,
      secretFile,
    ];
    // A policy that was written for one cluster must not be enforced on another.
    if (!isDeepStrictEqual(clusterOf(settings), clusterOf(this.#settings)))
      throw new SettingsError(["It names another cluster, and that needs a restart."]);
    // Only the cluster can tell whether a filter matches any node, and searches under way were chosen by the old one.
    if (settings.nodes !== this.#settings.nodes)
      throw new SettingsError(["It changes REAPER_NODES, and that needs a restart."]);
    if (!isDeepStrictEqual(settings.connection, this.#settings.connection))
      warn("A change of the login or the connection needs a restart");
    return { ...settings, connection: this.#settings.connection };
  }

  #takeSpares(text: string): void {
    const added = [...sparesIn(text)].filter(([key]) => !this.#spares.has(key));
    const isDryRun = saysDryRun(text);
    for (const [key] of added) this.#spares.add(key);
    if (added.length > 0 || (isDryRun && !this.#settings.dryRun))
      this.#enforce(sparing(this.#settings, [...new Map(added).values()], isDryRun));
  }

  #enforce(settings: Settings): void {
    this.#settings = settings;
    for (const take of this.#listeners) take(this.current);
    this.output.policy(statePolicy(settings));
  }
}
