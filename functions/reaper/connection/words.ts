import { isObject } from "../json.js";
import { printable } from "../text.js";
import type { Answer } from "./link.js";

/** AWS's refusals name two long ARNs before they come to the reason. */
const MAX_LENGTH = 400;
/** Bounds the work. Far more than is printed, even after tags and credentials are taken out. */
const MAX_WORDS = 400;
const HIDDEN = "[hidden]";
/** A word that shares this many characters in a row with a credential is an echo of it, perhaps cut or encoded. */
const TELLTALE_LENGTH = 12;
/** From here on AWS quotes the signed request, or gives a hash of the Authorization header. */
const QUOTED_REQUEST = /(?:The Canonical String|\(hashed with).*/s;
const ENTITIES: Readonly<Record<string, string>> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'", nbsp: " " };

/** What must not be printed of the headers of a signed request. */
export function secretsOfSignature(headers: Readonly<Record<string, string>>): string[] {
  const [, keyId, signature] = /Credential=([^/]+).*Signature=(\w+)/.exec(headers.authorization ?? "") ?? [];
  return [headers["x-amz-security-token"], keyId, signature].filter((secret) => secret !== undefined);
}

export function isPage({ body, contentType, text }: Answer): boolean {
  return body === undefined && (/html/i.test(contentType ?? "") || /^\s*</.test(text ?? ""));
}

/** The complaint in an answer, from a cluster, from AWS or from a proxy. Not fit to print. */
export function wordsOf({ body, text = "" }: Answer): string {
  if (isObject(body)) return [wordsOfError(body.error), body.message ?? body.Message].filter(isWords).join(": ");
  // JSON that is cut short may be a task list, with other people's queries in it.
  return body === undefined && !/^\s*[[{]/.test(text) ? text : "";
}

/** The same as one short, harmless line. */
export function answerSaid(answer: Answer): string {
  const words = wordsOf(answer);
  // A password may itself look like markup, so it is also looked for before the markup goes.
  return harmless(isPage(answer) ? textOfPage(hideWhole(words, answer.secrets)) : words, answer.secrets);
}

/** One error of the server's as one short line, without the credentials that a proxy may have echoed into it. */
export function serverSaid(error: unknown, { secrets }: Answer): string {
  return harmless(wordsOfError(error), secrets);
}

function wordsOfError(error: unknown): string {
  return (isObject(error) ? [error.type, error.reason] : [error]).filter(isWords).join(": ");
}

function isWords(value: unknown): value is string {
  return typeof value === "string" && value !== "";
}

function textOfPage(html: string): string {
  return html
    .replace(/<(script|style)\b.*?(?:<\/\1>|$)|<[^<>]*>/gis, " ")
    .replace(/&(?:#(\d{1,4}|x[\da-f]{1,4})|(\w{2,4}));/gi, (entity, code?: string, name = "") =>
      code ? String.fromCharCode(Number(`0${code}`)) : Object.hasOwn(ENTITIES, name) ? `${ENTITIES[name]}` : entity,
    );
}

function harmless(text: string, secrets: readonly string[]): string {
  const words = hideWhole(text, secrets).replace(QUOTED_REQUEST, "").trim().split(/\s+/, MAX_WORDS);
  const telltales = secrets.flatMap(piecesOf);
  const shown = words
    .map((word) => word.slice(0, MAX_LENGTH + TELLTALE_LENGTH))
    .map((word) => (telltales.some((piece) => word.includes(piece)) ? HIDDEN : word));
  return printable(shown.join(" "), MAX_LENGTH);
}

function hideWhole(text: string, secrets: readonly string[]): string {
  return secrets
    .flatMap((secret) => [
      secret,
      JSON.stringify(secret).slice(1, -1),
      encodeURIComponent(Buffer.from(secret).toString()),
    ])
    .filter(isWords)
    .sort((a, b) => b.length - a.length)
    .reduce((hidden, secret) => hidden.replaceAll(secret, HIDDEN), text);
}

function piecesOf(secret: string): string[] {
  const count = Math.max(0, secret.length - TELLTALE_LENGTH + 1);
  return Array.from({ length: count }, (_, start) => secret.slice(start, start + TELLTALE_LENGTH));
}
