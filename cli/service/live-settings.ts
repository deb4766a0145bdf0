import { isDeepStrictEqual } from "node:util";
import type { Settings, Spare, Warn } from "../../functions/reaper/index.js";
import { NO_POLICY, SettingsError, saysDryRun, sparesIn, sparing, statePolicy } from "../../functions/reaper/index.js";
import { type CommonOptions, overriddenIn, takeFileText } from "../environment.js";
import type { Output } from "./output.js";
import { Changes, lookAt, type Version } from "./settings-file.js";

/** A replaced file is taken at the second look, and the off switch at the first. */
export const LOOK_MS = 250;

/** The service's settings, as its file changes. Nothing but a whole and valid file can make it cancel more. */
export class LiveSettings {
  /** False from a file that could not be taken, until one is. */
  isValid = true;
  #settings: Settings;
  /** While audit lines cannot be written. */
  #isPaused = false;
  readonly #path: string;
  readonly #changes: Changes;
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
  look(): void {
    const version = lookAt(this.#path);
    const change = this.#changes.take(version);
    if (change === "replaced") this.#takeWhole(version);
    if (change !== "edited") return;
    this.#takeSpares(version.text ?? "");
    if (version.text === undefined) this.#refuse("The file is gone, or cannot be read.");
    else if (!this.#changes.mayBeReplaced)
      this.output.warn(
        "The settings file was edited in place, so only what spares was taken. The rest waits for SIGHUP",
      );
  }

  /** Whoever sends SIGHUP says that the file is whole. */
  reload(): void {
    const version = lookAt(this.#path);
    const isGone = this.#changes.take(version) !== undefined || !this.isValid;
    if (version.text !== undefined || isGone) this.#takeWhole(version);
    else this.output.warn("There is no settings file to read again, so the policy stays as it is");
  }

  #takeWhole({ text = "" }: Version): void {
    try {
      const settings = this.#check(text);
      const [spares, overridden] = [sparesIn(text), overriddenIn(this.options)];
      if (overridden.length > 0)
        this.output.warn("The environment or a flag overrides these settings of the file", { variables: overridden });
      const isLost = ([key, { variable }]: [string, Spare]): boolean =>
        overridden.includes(variable) && !this.#firstSpares.has(key);
      this.#spares = new Set(spares.keys());
      this.isValid = true;
      this.#enforce(sparing(settings, [...new Map([...spares].filter(isLost)).values()], saysDryRun(text)));
    } catch (error) {
      if (!(error instanceof SettingsError)) throw error;
      this.#takeSpares(text);
      this.#refuse(error.problems.join(" "));
    }
  }

  #check(text: string): Settings {
    // With the policy in the environment, an empty file would be valid, and would end a dry run.
    if (!/^[^#\r\n]*=/m.test(text)) throw new SettingsError(["The file is gone, or has no settings."]);
    takeFileText(this.options, text);
    const settings = this.read(this.output.warn);
    const clusterOf = ({ clusterName, connection: { addresses, secretArn, secretFile } }: Settings): unknown[] => [
      clusterName,
      addresses?.urls,
      secretArn,
      secretFile,
    ];
    // A policy that was written for one cluster must not be enforced on another.
    if (!isDeepStrictEqual(clusterOf(settings), clusterOf(this.#settings)))
      throw new SettingsError(["It names another cluster, and that needs a restart."]);
    if (!isDeepStrictEqual(settings.connection, this.#settings.connection))
      this.output.warn("A change of the login or the connection needs a restart");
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

  #refuse(problem: string): void {
    this.isValid = false;
    this.output.refusedChange(problem);
  }
}
