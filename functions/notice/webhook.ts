// Whoever has a webhook's URL can post to it, so no error here holds any part of the URL, or of an answer that may echo it.
import { asError, isObject, type JsonObject, parseJson, ReaperError, tidy } from "../reaper/index.js";
import { LAST_WORDS_MS, WEBHOOK } from "./timing.js";

const LOOPBACK = ["127.0.0.1", "[::1]", "localhost"];
/** After these the message has surely not been shown. After a timeout or a 504 it may have been, so it is not sent again. */
const BUSY_STATUSES = [429, 500, 502, 503];
const UNSENT_CODES = ["ECONNREFUSED", "EAI_AGAIN"];

/** The secret is the URL itself, or JSON with the URL under `url` or under its only key, as the console stores it. */
export function readWebhookUrl(secret: string): URL {
  const json = parseJson(tidy(secret));
  const entries = isObject(json) ? Object.entries(json) : [["url", secret] as const];
  const [, value] = (entries.length === 1 ? entries[0] : entries.find(([key]) => /^url$/i.test(tidy(key)))) ?? [];
  const text = typeof value === "string" ? tidy(value) : "";
  const url = URL.canParse(text) && !/\s/.test(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol))
    throw new ReaperError('The webhook\'s secret holds no URL. Store the URL alone, or JSON that has it under "url".');
  if (url.protocol === "http:" && !LOOPBACK.includes(url.hostname))
    throw new ReaperError("The webhook's URL is not encrypted. Store one that begins with https.");
  if (url.username || url.password)
    throw new ReaperError("The webhook's URL has a login before its host, which is not sent. Store one without.");
  return url;
}

/** The time that the function has left, and how it waits. */
export interface Time {
  readonly leftMs: () => number;
  readonly sleep: (ms: number) => Promise<void>;
}

interface Failure {
  readonly what: string;
  readonly mayRetry: boolean;
  readonly retryAfterMs?: number;
}

export async function post(
  url: URL,
  body: JsonObject,
  time: Time,
  { tries, answerMs, pauseMs } = WEBHOOK,
): Promise<void> {
  for (let tried = 1; ; tried++) {
    const failure = await tryToPost(url, body, answerMs);
    if (!failure) return;
    const { what, mayRetry, retryAfterMs = 0 } = failure;
    if (!mayRetry || tried >= tries) throw new ReaperError(`The webhook ${what}.`);
    const waitMs = Math.max(retryAfterMs, tried * pauseMs);
    if (waitMs + answerMs + LAST_WORDS_MS > time.leftMs())
      throw new ReaperError(
        `The webhook ${what}, and the function has no time left to wait ${Math.ceil(waitMs / 1000)} s for another try.`,
      );
    await time.sleep(waitMs);
  }
}

async function tryToPost(url: URL, body: JsonObject, answerMs: number): Promise<Failure | undefined> {
  try {
    const answer = await fetch(url, {
      method: "POST",
      headers: { "content-type": "application/json; charset=utf-8" },
      body: JSON.stringify(body),
      redirect: "manual",
      signal: AbortSignal.timeout(answerMs),
    });
    await answer.body?.cancel().catch(() => {});
    const { ok, status, headers } = answer;
    if (ok) return undefined;
    const retryAfterMs = readRetryAfter(headers.get("retry-after") ?? "");
    return { what: `answered ${status}${adviceOn(status)}`, mayRetry: BUSY_STATUSES.includes(status), retryAfterMs };
  } catch (thrown) {
    const { name, cause } = asError(thrown);
    if (name === "TimeoutError") return { what: `did not answer within ${answerMs / 1000} s`, mayRetry: false };
    const code = isObject(cause) && /^[A-Z_\d]+$/.test(String(cause.code)) ? String(cause.code) : name;
    return {
      what: `could not be reached (${code}). The function is outside any VPC, so it needs a public address`,
      mayRetry: UNSENT_CODES.includes(code),
    };
  }
}

/** Seconds or a date. Anything else asks for no wait. */
function readRetryAfter(header: string): number {
  if (/^\d{1,9}(?:\.\d+)?$/.test(header)) return Number(header) * 1000;
  return (header.endsWith(" GMT") && Date.parse(header) - Date.now()) || 0;
}

function adviceOn(status: number): string {
  if (status < 400) return ", a redirect, which is not followed. Store its final URL in the secret";
  return status < 500 && status !== 429 ? ". Check that the URL in its secret is whole, and has not been revoked" : "";
}
