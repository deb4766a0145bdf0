import { SettingsError } from "../errors.js";
import { isObject, parseEditedJson } from "../json.js";
import { type Addresses, readAddresses } from "./address.js";
import { type Login, readLogin } from "./login.js";
import { readPem } from "./pem.js";
import { type Reader, tidy } from "./typed.js";

export interface Secret {
  readonly addresses: Addresses | undefined;
  readonly login: Login | undefined;
  readonly ca: string | undefined;
  readonly cert: string | undefined;
  readonly key: string | undefined;
}

const NAMES = { username: '"username"', password: '"password"', apiKey: '"apiKey"', token: '"token"' };
const EXAMPLE = '{"url": "https://search.example.com:9200", "username": "reaper", "password": "..."}';

/** The JSON behind `ES_SECRET_ARN`. Other keys are ignored, since a secret may be shared. No problem quotes it. */
export function readSecret(json: string): Secret {
  const value = parseEditedJson(json.trim());
  if (!isObject(value)) throw new SettingsError([`The secret is not a JSON object${whyNot(json)}. Write ${EXAMPLE}.`]);
  const problems: string[] = [];
  const refuse = (problem: string): undefined => void problems.push(`In the secret, ${problem}`);
  const fields = new Map<string, string>();
  for (const [name, field] of Object.entries(value)) {
    const text = typeof field === "string" ? field : field === null ? "" : JSON.stringify(field);
    if (text.trim()) fields.set(name.toLowerCase().replace(/[\s_-]/g, ""), text);
  }
  const read = <T>(name: string, reader: Reader<T>): T | undefined => {
    const text = fields.get(name.toLowerCase());
    return text === undefined ? undefined : reader(tidy(text), (problem) => refuse(`"${name}": ${problem}`));
  };

  const [username, apiKey, token] = ["username", "apiKey", "token"].map((name) => read(name, (text) => text));
  const secret: Secret = {
    addresses: read("url", readAddresses),
    // A password is taken exactly as it is stored: its spaces and quotes may be meant.
    login: readLogin({ username, password: fields.get("password"), apiKey, token }, NAMES, refuse),
    ca: read("ca", readPem),
    cert: read("cert", readPem),
    key: read("key", readPem),
  };
  if (fields.has("cert") !== fields.has("key")) refuse('"cert" and "key" go together. Set both.');
  if (problems.length > 0) throw new SettingsError(problems);
  return secret;
}

function whyNot(json: string): string {
  if (/^\s*[^\s{[][^{]*\{/.test(json)) return ": it has text before its opening brace";
  if (/[{,]\s*[“”‘’]/.test(json)) return ": it has curly quotes, as a word processor makes them";
  if (/^\W*\{\s*\\"/.test(json)) return ": its quotes still have backslashes before them";
  if (/^\W*\{\s*[\w']/.test(json)) return ": its keys have no double quotes, which a shell may have taken off";
  if (/\\[^"\\/bfnrtu]/.test(json.replaceAll("\\\\", ""))) return ": a backslash in it is not written twice";
  return "";
}
