import { isObject, parseJson } from "../json.js";
import { type Refuse, tidy } from "./typed.js";

/** An `Authorization` header, and the strings that must never be printed. */
export interface Login {
  readonly authorization: string;
  readonly secrets: readonly string[];
}

export interface LoginFields {
  readonly username?: string | undefined;
  readonly password?: string | undefined;
  readonly apiKey?: string | undefined;
  readonly token?: string | undefined;
}

/** A mounted file with a password or an API key. */
export interface LoginFile {
  readonly variable: "ES_PASSWORD_FILE" | "ES_API_KEY_FILE";
  readonly path: string;
  readonly username: string | undefined;
}

type LoginVariables = Partial<Record<"ES_USERNAME" | "ES_PASSWORD" | "ES_API_KEY" | LoginFile["variable"], string>>;

const base64 = (text: string): string => Buffer.from(text).toString("base64");

/** The login that the variables hold, or the file that they name for it. */
export function readLoginVariables(
  given: LoginVariables,
  refuse: Refuse,
): { login?: Login | undefined; loginFile?: LoginFile } {
  const username = given.ES_USERNAME && tidy(given.ES_USERNAME);
  const variable = (["ES_PASSWORD_FILE", "ES_API_KEY_FILE"] as const).find((name) => given[name]);
  if (!variable) {
    const fields = { username, password: given.ES_PASSWORD, apiKey: given.ES_API_KEY && tidy(given.ES_API_KEY) };
    return {
      login: readLogin(fields, { username: "ES_USERNAME", password: "ES_PASSWORD", apiKey: "ES_API_KEY" }, refuse),
    };
  }
  const other = (["ES_PASSWORD", "ES_API_KEY", "ES_API_KEY_FILE"] as const).find(
    (name) => name !== variable && given[name],
  );
  const needsUser = variable === "ES_PASSWORD_FILE";
  if (other || (username && !needsUser))
    refuse(`${other ?? "ES_USERNAME"} and ${variable} are different ways to log in. Keep one.`);
  else if (needsUser && !username) refuse("ES_USERNAME and ES_PASSWORD_FILE go together. Set both.");
  return { loginFile: { variable, path: tidy(given[variable] ?? ""), username } };
}

/** Problems name fields, never their values. `names` are the fields as the user knows them. */
export function readLogin(fields: LoginFields, names: LoginFields, refuse: Refuse): Login | undefined {
  const { username, password, apiKey, token } = fields;
  const ways = [(username ?? password) && names.username, apiKey && names.apiKey, token && names.token].filter(Boolean);
  if (ways.length > 1) return refuse(`${ways.join(" and ")} are different ways to log in. Keep one.`);
  if (apiKey) return headerLogin("ApiKey", encodeApiKey(apiKey), names.apiKey, refuse);
  if (token) return headerLogin("Bearer", token.replace(/^Bearer\s+/i, ""), names.token, refuse);
  if (!username && !password) return undefined;
  if (!username || !password) return refuse(`${names.username} and ${names.password} go together. Set both.`);
  const encoded = base64(`${username}:${password}`);
  return { authorization: `Basic ${encoded}`, secrets: [encoded, password] };
}

function headerLogin(scheme: string, value: string, name: string | undefined, refuse: Refuse): Login | undefined {
  if (!/^[\w.~+/=-]+$/.test(value)) return refuse(`${name} has a space, a line end or another stray character in it.`);
  const keyAlone = scheme === "ApiKey" ? Buffer.from(value, "base64").toString().split(":").slice(1) : [];
  return { authorization: `${scheme} ${value}`, secrets: [value, ...keyAlone.filter(Boolean)] };
}

/** Takes the encoded key, `id:key`, or the JSON that the create API key request returns. */
function encodeApiKey(text: string): string {
  const created = parseJson(text);
  if (isObject(created)) {
    const { encoded, id, api_key, apiKey, key = api_key ?? apiKey } = created;
    if (typeof encoded === "string") return encoded;
    return typeof id === "string" && typeof key === "string" ? base64(`${id}:${key}`) : text;
  }
  const bare = text.replace(/^ApiKey\s+/i, "");
  return /^[\w-]+:[\w-]+$/.test(bare) ? base64(bare) : bare;
}
