/** `eu:` in `eu:logs`. A colon inside date math belongs to a time zone, and `::` starts a selector. */
const CLUSTER = /^[^:<]*:(?!:)/;

/** What may be wrapped around an index's plain name, from the outside in. */
const WRAPPINGS: readonly ((name: string) => string)[] = [
  // `<logs-{now/d}>` and `logs::failures`. The date stays as it is written, so only a `*` matches it.
  (name) => name.replace(/::\w+$/, "").replace(/^<(.*)>$/, "$1"),
  // A snapshot that index lifecycle management has mounted.
  (name) => name.replace(/^(?:partial-|restored-)+/, ""),
  // A data stream's backing index or failure store, also when shrunk or downsampled. OpenSearch puts no date in it.
  (name) => /^(?:.*-)?\.[df]s-(.+?)(?:(?:-\d{4}\.\d\d\.\d\d)?-\d{6,})?$/.exec(name)?.[1] ?? name,
];

/** No server takes a longer name. It bounds the work on one that a caller made up. */
const MAX_LENGTH = 512;

/** One index's spellings, from the name as written to the plain name. Always as many, though most are the same. */
export function spellingsOf(written: string): string[] {
  const [cluster = ""] = CLUSTER.exec(written) ?? [];
  let name = written.slice(cluster.length);
  const local = [name];
  for (const unwrap of WRAPPINGS) {
    if (name.length <= MAX_LENGTH) name = unwrap(name);
    local.push(name);
  }
  return [...local.map((spelling) => cluster + spelling), ...local];
}

export function plainName(written: string): string {
  return spellingsOf(written).at(-1) ?? written;
}

/** The names of a request with their wrappings taken off step by step. The last is plain. Empty if they have none. */
export function otherSpellings(indices: readonly string[]): string[][] {
  const spellings = indices.map(spellingsOf);
  if (spellings.every((names) => names[0] === names.at(-1))) return [];
  return (spellings[0] ?? []).map((_, step) => spellings.map((names) => names[step] ?? "")).slice(1);
}
