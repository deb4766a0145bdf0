import { asError, printable } from "../reaper/index.js";

/** Why a call to AWS failed, to stand inside a sentence. */
export function reasonFor(thrown: unknown): string {
  const { name, message } = asError(thrown);
  if (name === "AbortError" || name === "TimeoutError") return "no answer in time";
  // When the SDK cannot parse an answer, its message quotes the answer, which may be the webhook's URL.
  if (name === "SyntaxError") return "its answer could not be parsed";
  return printable(message || name, 400).replace(/\.$/, "");
}
