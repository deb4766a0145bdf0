export { GetSecretValueCommand, SecretsManagerClient } from "@aws-sdk/client-secrets-manager";
export { defaultProvider } from "@aws-sdk/credential-provider-node";
export { Sha256 } from "@smithy/core/checksum";
export { SignatureV4 } from "@smithy/signature-v4";
