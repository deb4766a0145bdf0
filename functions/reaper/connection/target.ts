import { X509Certificate } from "node:crypto";
import { readFile } from "node:fs/promises";
import { createSecureContext, type SecureContext } from "node:tls";
import { asError, SettingsError } from "../errors.js";
import type { ConnectionSettings } from "../settings/index.js";
import { readLogin } from "../settings/login.js";
import { readPem } from "../settings/pem.js";
import { readSecret, type Secret } from "../settings/secret.js";
import { decodeText, printable } from "../text.js";
import { readLoginFile, readSecretFile } from "./files.js";
import type { Authorize } from "./link.js";

/** Where the cluster is and how to log in: the settings and the secret, put together. */
export interface Target {
  readonly urls: readonly string[];
  readonly authorize: Authorize;
  readonly signed: boolean;
  /** Only for a private CA or a client certificate. */
  readonly secureContext: SecureContext | undefined;
  readonly serverName: string | undefined;
  /** Print only its origin. */
  readonly proxy: URL | undefined;
  readonly usualProxyVariable: string | undefined;
  /** To be kept out of every message. */
  readonly secrets: readonly string[];
  readonly maxResponseBytes: number;
}

const SECRET_CACHE_MS = 5 * 60_000;
const URL_LOGIN_NAMES = { username: "the address's user name", password: "its password" };

/** Outlives an invocation, as nothing else about the cluster does. Links that open together share one fetch. */
let cached: { readonly arn: string; readonly secret: Promise<Secret>; readonly expiresAt: number } | undefined;

export function forgetSecret(): void {
  cached = undefined;
}

export async function findTarget(settings: ConnectionSettings, timeoutMs: number): Promise<Target> {
  const { secretArn, secretFile, loginFile } = settings;
  const secret = secretArn
    ? await loadSecret(secretArn, timeoutMs)
    : secretFile
      ? await readSecretFile(secretFile)
      : undefined;
  const addresses = settings.addresses ?? secret?.addresses;
  if (!addresses) {
    return refuse(
      `The secret has no "url" yet. Fill in ${secretArn ?? "ES_SECRET_FILE"}, or set ES_URL=https://host:9200.`,
    );
  }
  const logins = Object.entries({
    "the environment": loginFile ? await readLoginFile(loginFile) : settings.login,
    "the secret": secret?.login,
    "the address": addresses.user && readLogin(addresses.user, URL_LOGIN_NAMES, refuse),
  }).flatMap(([source, login]) => (login ? [{ source, ...login }] : []));
  const sources = [...logins.map(({ source }) => source), ...(settings.sigv4 ? ["ES_AWS_SIGV4"] : [])];
  if (sources.length > 1) refuse(`Credentials come from ${sources.join(" and from ")}. Keep one.`);
  if (settings.serverName && !addresses.urls.some((url) => url.startsWith("https:")))
    refuse("ES_TLS_SERVER_NAME is set, but the address has no TLS. Use https:// in it, or unset that.");

  const [login] = logins;
  const headers: Record<string, string> = login ? { authorization: login.authorization } : {};
  const ca = settings.caFile === undefined ? secret?.ca : await readCaFile(settings.caFile);
  return {
    urls: addresses.urls,
    authorize: settings.sigv4 ? (await import("./sigv4.js")).signWithRole(settings.awsRegion) : async () => headers,
    signed: settings.sigv4,
    secureContext: ca || secret?.cert ? secureContext(ca, secret) : undefined,
    serverName: settings.serverName,
    proxy: settings.proxy ? new URL(settings.proxy) : undefined,
    usualProxyVariable: settings.usualProxyVariable,
    secrets: login?.secrets ?? [],
    maxResponseBytes: settings.maxResponseBytes,
  };
}

function loadSecret(arn: string, timeoutMs: number): Promise<Secret> {
  if (cached?.arn !== arn || cached.expiresAt < Date.now()) {
    // Imported here, so that a reaper without a secret never pays for loading the SDK.
    const text = import("./secrets-manager.js").then(({ fetchSecretString }) => fetchSecretString(arn, timeoutMs));
    cached = { arn, secret: text.then(readSecret), expiresAt: Date.now() + SECRET_CACHE_MS };
  }
  return cached.secret;
}

async function readCaFile(path: string): Promise<string | undefined> {
  const bytes = await readFile(path).catch((error: NodeJS.ErrnoException) =>
    refuse(`ES_CA_FILE: cannot read "${printable(path)}" (${error.code}). Give the path of a PEM file.`),
  );
  return readPem(decodeText(bytes), (problem) => refuse(`ES_CA_FILE: the file ${problem}`));
}

function secureContext(ca: string | undefined, secret: Secret | undefined): SecureContext {
  try {
    // Node skips a damaged CA without a word, and every request then fails for another reason.
    if (ca) new X509Certificate(ca);
    return createSecureContext({ ca, cert: secret?.cert, key: secret?.key });
  } catch (error) {
    return refuse(`The CA, or the client's "cert" and "key", cannot be used: ${printable(asError(error).message)}.`);
  }
}

function refuse(problem: string): never {
  throw new SettingsError([problem]);
}
