/** Parts of a field's name that are nobody's name, though a query may hold the same word as a value. */
const COMMON =
  /^(?:keyword|raw|text|exact|ngram|sort|name|id|ip|type|value|key|email|role|status|state|code|count|date|time|title|level|path|message|error|\*)$/i;
/** An address, or an id with a run of digits. `sha256`, `p99` and `ipv4` are fields of their own. */
const LIKE_AN_ID = /.@|^\d+$|\d{4}|^(?:u|user|uid|tenant|account|customer|org)[-_]?\d+$|^[\da-f-]{16,}$/i;
/** An object whose keys are people. */
const KEYED_BY_USER = /(?:^|_)(?:names|users|members|owners|tenants|shares|acls?|(?:by|per)_?(?:user|owner|tenant))$/i;
const FIELD = /^[\p{L}_@*][\p{L}\p{M}\p{N}_@*. -]{0,99}$/u;
const MAX_PARTS = 12;

/** Takes users out of the names of fields, as `ana` out of `share_names.ana`. */
export class Fields {
  readonly #users: ReadonlySet<string>;
  readonly #masked = new Map<string, string>();
  /** The parts that were left in. One that proves to be a value of the same request is a user after all. */
  readonly kept = new Set<string>();

  constructor(users: ReadonlySet<string> = new Set()) {
    this.#users = users;
  }

  /** The one mask for every name in any output. Undefined for one that may be data. */
  shown(field: string): string | undefined {
    const parts = field.split(".");
    // Nothing tells where an address begins: `ana.ruiz@example.org` reads like `notes.ana@example.org`.
    if (parts.length > MAX_PARTS || /[^.]@/.test(field) || LIKE_AN_ID.test(parts[0] ?? "")) return undefined;
    const masked = this.masked(field);
    return FIELD.test(masked) ? masked : undefined;
  }

  /** `share_names.*`, or the same name if it holds no user. */
  masked(field: string): string {
    if (!field.includes(".")) return field;
    const masked = this.#masked.get(field) ?? this.#mask(field);
    this.#masked.set(field, masked);
    return masked;
  }

  #mask(field: string): string {
    const parts = field.split(".");
    if (parts.length > MAX_PARTS) return field;
    const masked = [parts[0]];
    for (let at = 1; at < parts.length; at++) {
      const part = parts[at] ?? "";
      // An address or a user's name may have dots of its own.
      const end = parts.findLastIndex((last, index) => index >= at && !COMMON.test(last)) + 1;
      const rest = parts.slice(at, end).join(".");
      if (COMMON.test(part)) masked.push(part);
      else if (this.#users.has(rest) || /.@/.test(rest) || KEYED_BY_USER.test(parts[at - 1] ?? "")) {
        return [...masked, "*", ...parts.slice(end)].join(".");
      } else if (this.#users.has(part) || LIKE_AN_ID.test(part)) masked.push("*");
      else {
        masked.push(part);
        this.kept.add(part).add(rest);
      }
    }
    return masked.join(".");
  }
}
