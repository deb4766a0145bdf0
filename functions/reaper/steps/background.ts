/** Work that nobody is waiting on yet. A bug in it surfaces in `settled`, and not as an unhandled rejection. */
export class Background {
  readonly #running = new Set<Promise<unknown>>();
  readonly #errors: unknown[] = [];

  get isBusy(): boolean {
    return this.#running.size > 0;
  }

  add(work: Promise<unknown>): void {
    const tracked = work.catch((error) => this.#errors.push(error)).finally(() => this.#running.delete(tracked));
    this.#running.add(tracked);
  }

  /** Also waits for work that is added meanwhile. */
  async settled(): Promise<void> {
    while (this.isBusy) await Promise.all(this.#running);
    if (this.#errors.length > 0) throw this.#errors[0];
  }
}
