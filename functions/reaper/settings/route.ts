import { isIP } from "node:net";
import { domainToASCII } from "node:url";
import { readAddresses } from "./address.js";
import type { Environment, Reader } from "./typed.js";

const PROXY_EXAMPLE = "http://proxy.example.com:3128";
const USUAL_PROXY_VARIABLES = ["HTTPS_PROXY", "https_proxy", "HTTP_PROXY", "http_proxy", "ALL_PROXY", "all_proxy"];

/** No problem quotes the text, which may hold a password. */
export const readProxy: Reader<string> = (text, refuse) => {
  const [url, ...more] = readAddresses(text, () => undefined)?.urls ?? [];
  if (url && more.length === 0 && URL.canParse(text) && new URL(text).pathname === "/") return text;
  return refuse(
    `is not the address of one HTTP proxy. Write ${PROXY_EXAMPLE}, with any user:password@ percent-encoded.`,
  );
};

export const readServerName: Reader<string> = (text, refuse) => {
  const name = /^[\p{L}\p{N}_.-]+$/u.test(text) ? domainToASCII(text) : "";
  return isIP(text)
    ? text
    : name || refuse("is not a host name alone, with no scheme or port. Write search.example.com.");
};

/** The variable in which other programs are given a proxy. It is only ever named in an error, and never obeyed. */
export function usualProxyVariable(env: Environment): string | undefined {
  return USUAL_PROXY_VARIABLES.find((name) => env[name]?.trim());
}
