export { Sha256 } from "@aws-crypto/sha256-js";
export { GetSecretValueCommand, SecretsManagerClient } from "@aws-sdk/client-secrets-manager";
export { defaultProvider } from "@aws-sdk/credential-provider-node";
export { SignatureV4 } from "@smithy/signature-v4";
