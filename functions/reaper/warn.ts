/** `message` is a fixed phrase, so that it can be searched for. What varies goes in `details`. */
export type Warn = (message: string, details?: Readonly<Record<string, unknown>>) => void;

/** Lets each phrase through once, however many searches or listings give cause. */
export function onceEach(warn: Warn): Warn {
  const given = new Set<string>();
  return (message, details) => {
    if (given.has(message)) return;
    given.add(message);
    warn(message, details);
  };
}
