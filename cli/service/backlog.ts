/** A reader that is only busy catches up sooner. */
const BLOCKED_MS = 2000;

/** Tells when what is written to a stream is no longer being read. */
export class Backlog {
  /** Since when something has been waiting, with nothing taken. */
  #since: number | undefined;
  #waiting = 0;

  constructor(private readonly stream: Pick<NodeJS.WriteStream, "write">) {}

  write(text: string): void {
    this.#waiting += 1;
    this.#since ??= performance.now();
    this.stream.write(text, () => {
      this.#waiting -= 1;
      this.#since = this.#waiting > 0 ? performance.now() : undefined;
    });
  }

  get isBlocked(): boolean {
    return this.#since !== undefined && performance.now() > this.#since + BLOCKED_MS;
  }
}
