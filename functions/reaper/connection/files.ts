import { readFile } from "node:fs/promises";
import { isAbsolute } from "node:path";
import { SettingsError } from "../errors.js";

import { type Login, type LoginFile, readLogin } from "../settings/login.js";
import { readSecret, type Secret } from "../settings/secret.js";
import { tidy } from "../settings/typed.js";
import { decodeText, printable } from "../text.js";

export async function readLoginFile({ variable, path, username }: LoginFile): Promise<Login | undefined> {
  const refuse = refusing(variable);
  const text = await readText(path, refuse);
  if (variable === "ES_API_KEY_FILE")
    return readLogin({ apiKey: tidy(text) || refuse("holds no key.") }, { apiKey: "the key" }, (problem) =>
      refuse(`is no API key: ${problem}`),
    );
  // Editors and `echo` add line ends. Spaces and quotes may be meant.
  const [password, ...more] = text.split(/[\r\n]/).filter((line) => line.trim());
  if (more.length > 0) refuse("has several lines. It must hold the password alone.");
  return readLogin({ username, password }, {}, refuse);
}

export async function readSecretFile(path: string): Promise<Secret> {
  const text = await readText(path, refusing("ES_SECRET_FILE"));
  try {
    return readSecret(text);
  } catch (error) {
    if (!(error instanceof SettingsError)) throw error;
    throw new SettingsError(error.problems.map((problem) => `ES_SECRET_FILE: ${problem}`));
  }
}

async function readText(path: string, refuse: (problem: string) => never): Promise<string> {
  // What does not look like a path may be the password itself, in the wrong variable.
  const shown = isAbsolute(path) || path.startsWith(".") ? `"${printable(path)}" ` : "";
  const text = decodeText(
    await readFile(path).catch(({ code }: NodeJS.ErrnoException) => refuse(`${shown}cannot be read (${code}).`)),
  );
  if (!text.trim()) refuse(`${shown}is empty.`);
  if (text.includes("\uFFFD")) refuse(`${shown}is not UTF-8. Save it as UTF-8.`);
  return text;
}

function refusing(variable: string): (problem: string) => never {
  return (problem) => {
    throw new SettingsError([`${variable}: the file ${problem}`]);
  };
}
