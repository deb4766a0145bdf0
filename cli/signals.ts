/** All that would end the process and that it can catch, but for those of a crash or a profiler. */
const ENDING: readonly NodeJS.Signals[] =
  process.platform === "win32"
    ? ["SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"]
    : [
        "SIGINT",
        "SIGTERM",
        "SIGHUP",
        "SIGQUIT",
        "SIGUSR2",
        "SIGALRM",
        "SIGXCPU",
        "SIGVTALRM",
        "SIGABRT",
        "SIGIO",
        "SIGPWR",
      ];

export interface Interrupt {
  /** Aborts at the first signal. */
  readonly stop: AbortController;
  /** Aborts at the second, which means not to wait for the cluster. */
  readonly abandon: AbortSignal;
  /** Lets signals end the process again. */
  release(): void;
}

/** Catches Ctrl-C and its kin, so that a command can give its result or its audit lines first. */
export function onInterrupt({ onHangUp }: { readonly onHangUp?: () => void } = {}): Interrupt {
  const [stop, abandon] = [new AbortController(), new AbortController()];
  let signals = 0;
  const take = (signal: NodeJS.Signals): void => {
    if (signal === "SIGHUP" && onHangUp) onHangUp();
    else (++signals > 1 ? abandon : stop).abort();
  };
  for (const signal of ENDING) process.on(signal, take);
  const release = (): void => {
    for (const signal of ENDING) process.off(signal, take);
  };
  return { stop, abandon: abandon.signal, release };
}
