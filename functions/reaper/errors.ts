/** A failure that the operator can mend. Its message says how, and holds no credential. */
export class ReaperError extends Error {
  override readonly name: string = "ReaperError";
}

export class SettingsError extends ReaperError {
  override readonly name = "SettingsError";

  constructor(readonly problems: readonly string[]) {
    super(`Bad settings:\n${problems.map((problem) => `- ${problem}`).join("\n")}`);
  }
}

export type ClusterFault =
  | "unreachable"
  | "dropped"
  | "timeout"
  | "certificate"
  | "login"
  | "rights"
  | "overloaded"
  | "too-large"
  /** The address answered, but none of the cluster's nodes did. */
  | "silent"
  | "bad-answer";

export class ClusterError extends ReaperError {
  override readonly name = "ClusterError";

  constructor(
    readonly fault: ClusterFault,
    message: string,
  ) {
    super(message);
  }
}

/** Whether these words of a server's are a breaker's refusal. Near the end of its heap, a node refuses every request. */
export function isOutOfHeap(said: string): boolean {
  return said.includes("circuit_breaking_exception");
}

export function asError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(String(thrown));
}
