export interface Script {
  /** The code without its spaces, comments and literals. The names of the fields that it reads stay. */
  readonly skeleton: string;
  readonly literals: readonly string[];
}

const STRING = String.raw`"[^"\\]*(?:\\.[^"\\]*)*"?|'[^'\\]*(?:\\.[^'\\]*)*'?`;
const BEFORE_FIELD = String.raw`(?:\b(?:doc|params|_source|_fields)]?\[|(?:\bfield|\bcontainsKey|\$)\()\s*`;
const TOKEN = new RegExp(
  String.raw`(${BEFORE_FIELD}(?:${STRING}))|(${STRING}|-?\b\d[\w.]*)|\s+|//[^\n]*|/\*.*?(?:\*/|$)`,
  "gs",
);

/** `script`, and its kin such as `map_script`. */
export function isScriptKey(key: string): boolean {
  return key === "script" || key.endsWith("_script");
}

export function readScript(source: string): Script {
  const literals: string[] = [];
  const skeleton = source.replace(TOKEN, (_, field?: string, literal?: string) => {
    if (literal !== undefined) literals.push(literal);
    return field?.replaceAll('"', "'").replace(/\s+/g, "") ?? (literal === undefined ? "" : "?");
  });
  // A list of 3 literals has the skeleton of a list of 300.
  return { skeleton: skeleton.replace(/\?[?,]*/g, "?"), literals };
}
