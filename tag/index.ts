export interface TagOptions {
  /** More about the request, for rules to match. Keep the values few: every distinct header costs the cluster memory. */
  readonly fields?: Readonly<Record<string, string | number | boolean | undefined>>;
  /**
   * When the request began, or `true` for now, so that time spent on the way counts against its limit.
   * It makes each header unique, which OpenSearch before 2.19 handles badly.
   * @default - no timestamp
   */
  readonly timestamp?: Date | boolean;
}

/** Servers take 8 KB of headers in all. */
const MAX_LENGTH = 4096;

/** A value for `X-Opaque-Id` that names the caller: one line of ASCII, whatever goes in. */
export function tag(service: string, { fields = {}, timestamp = false }: TagOptions = {}): string {
  if (typeof service !== "string" || !service.trim()) throw new TypeError('A tag needs a name, as in tag("apiServer")');
  for (const name of ["service", "clientTimestamp"]) {
    if (name in fields) throw new TypeError(`"${name}" cannot be one of a tag's extra fields`);
  }
  const clientTimestamp = timestamp ? (timestamp === true ? new Date() : timestamp).toISOString() : undefined;
  const header = JSON.stringify({ service, clientTimestamp, ...fields }).replace(
    /[^ -~]/g,
    (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
  if (header.length > MAX_LENGTH) throw new RangeError(`A tag can be at most ${MAX_LENGTH} characters long`);
  return header;
}
