import { defaultProvider } from "@aws-sdk/credential-provider-node";
import { Sha256 } from "@smithy/core/checksum";
import { SignatureV4 } from "@smithy/signature-v4";
import { ReaperError, SettingsError } from "../errors.js";
import { AMAZON_DOMAIN } from "../settings/address.js";
import type { Authorize } from "./link.js";

/** Signs for Amazon OpenSearch Service with whatever AWS credentials the process has. */
export function signWithRole(defaultRegion: string | undefined): Authorize {
  const provider = defaultProvider();
  const credentials: typeof provider = (options) =>
    provider(options).catch(() => {
      throw new ReaperError("ES_AWS_SIGV4 is on, but there are no AWS credentials to sign with. Log in to AWS first.");
    });
  return async ({ protocol, host, hostname, pathname, searchParams }, method) => {
    const region = AMAZON_DOMAIN.exec(hostname)?.[1] ?? defaultRegion;
    if (!region) throw new SettingsError(["ES_AWS_SIGV4: the address names no region. Set ES_AWS_REGION=us-east-1."]);
    const signer = new SignatureV4({ service: "es", region, credentials, sha256: Sha256 });
    const query = Object.fromEntries(searchParams);
    return (await signer.sign({ method, protocol, hostname, path: pathname, query, headers: { host } })).headers;
  };
}
