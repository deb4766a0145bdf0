import { quote } from "../text.js";
import { type Reader, tidy } from "./typed.js";

export interface Addresses {
  /** Tried in turn. None holds a credential or ends in a slash. */
  readonly urls: readonly string[];
  /** What stood before the `@` in them. */
  readonly user: { readonly username: string; readonly password: string } | undefined;
}

/** The ways in which an Amazon domain's own address names its region. */
export const AMAZON_DOMAIN = /\.([a-z]{2}(?:-[a-z]+)+-\d+)\.(?:es\.amazonaws\.com(?:\.cn)?|on\.aws)$/;

const EXAMPLE = "https://search.example.com:9200";

/** No problem quotes the text: an address that does not parse may still hold a password. */
export const readAddresses: Reader<Addresses> = (text, refuse) => {
  const parts = text
    .split(/[,;\s]/)
    .map(tidy)
    .filter(Boolean);
  const urls = parts.flatMap((part, index) => {
    const which = parts.length > 1 ? `address ${index + 1}` : "the address";
    return readUrl(part, (problem) => refuse(`${which} ${problem}`)) ?? [];
  });
  if (parts.length === 0) return refuse(`holds no address. Write ${EXAMPLE}.`);
  const logins = urls.filter((url) => url.username || url.password);
  if (new Set(logins.map((url) => `${url.username}:${url.password}`)).size > 1) {
    return refuse("has different credentials in different addresses. Give them once, outside the address.");
  }
  const addresses = urls.map((url) => url.origin + url.pathname.replace(/\/$/, ""));
  const [login] = logins;
  try {
    const user = login && {
      username: decodeURIComponent(login.username),
      password: decodeURIComponent(login.password),
    };
    return { urls: addresses, user };
  } catch {
    return refuse("has a bare % in its credentials. Write it as %25, or give them outside the address.");
  }
};

const readUrl: Reader<URL> = (text, refuse) => {
  if (!/^https?:\/\//i.test(text)) return refuse(`does not start with https:// or http://. Write ${EXAMPLE}.`);
  const url = URL.canParse(text) ? new URL(text) : undefined;
  // An unescaped `/`, `?` or `#` in a password moves the rest of it into these parts.
  if (!url || url.search || url.hash || url.pathname.includes("@")) {
    const hint = text.includes("@") ? " Percent-encode any / ? # or comma in a password." : "";
    return refuse(`is not a plain address, with no query or fragment. Write ${EXAMPLE}.${hint}`);
  }
  if (url.hostname.endsWith(".aoss.amazonaws.com")) {
    return refuse("is Amazon OpenSearch Serverless, which has no Tasks API, so its searches cannot be cancelled.");
  }
  return url;
};

/** `name:base64(host[:port]$cluster[:port]$kibana)`. */
export const readCloudId: Reader<Addresses> = (text, refuse) => {
  const decoded = Buffer.from(text.slice(text.lastIndexOf(":") + 1), "base64").toString();
  const [, host, port, cluster, clusterPort] = /^([\w.-]+)(:\d+)?\$([\w-]+)(:\d+)?(?:\$|$)/.exec(decoded) ?? [];
  const url = `https://${cluster}.${host}${clusterPort ?? port ?? ""}`;
  if (host && URL.canParse(url)) return { urls: [new URL(url).origin], user: undefined };
  return refuse('is not a Cloud ID. Copy it whole from the deployment\'s page: "name:dXMtZWFzdC0x...".');
};

export const readSecretArn: Reader<string> = (text, refuse) => {
  if (/^arn:[\w-]+:secretsmanager:[\w-]+:\d{12}:secret:[\w/+=.@-]+$/.test(text)) return text;
  // Anything else here could be the secret itself, pasted into the wrong field.
  const shown = text.startsWith("arn:") ? `${quote(text)} ` : "";
  return refuse(
    `${shown}is not a secret's complete ARN. Write arn:aws:secretsmanager:us-east-1:123456789012:secret:name-AbCdEf.`,
  );
};
