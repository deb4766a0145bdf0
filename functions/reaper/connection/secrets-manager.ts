import { GetSecretValueCommand, SecretsManagerClient } from "@aws-sdk/client-secrets-manager";
import { asError, ReaperError } from "../errors.js";
import { printable } from "../text.js";
import { withDeadline } from "./deadline.js";

/** In a VPC with no route to the service, the call would otherwise hang until the function is killed. */
const MAX_WAIT_MS = 5000;

const ADVICE: Readonly<Record<string, string>> = {
  AccessDeniedException: "Allow secretsmanager:GetSecretValue on it, and kms:Decrypt if it has a key of its own.",
  DecryptionFailure: "Allow kms:Decrypt on its key.",
  ResourceNotFoundException: "Check that ES_SECRET_ARN is its complete ARN, and that it has a value.",
  InvalidRequestException: "It may be marked for deletion: restore it.",
  CredentialsProviderError: "Log in to AWS first.",
};

export async function fetchSecretString(arn: string, timeoutMs: number): Promise<string> {
  const region = arn.split(":")[3];
  const noRoute = `In a VPC, the function needs NAT or an endpoint for com.amazonaws.${region}.secretsmanager.`;
  const client = new SecretsManagerClient({ region, maxAttempts: 2, requestHandler: { connectionTimeout: 2000 } });
  try {
    const secret = await withDeadline(
      Math.min(timeoutMs, MAX_WAIT_MS),
      () => new Error("no answer in time"),
      (abortSignal) => client.send(new GetSecretValueCommand({ SecretId: arn }), { abortSignal }),
    );
    return secret.SecretString ?? new TextDecoder().decode(secret.SecretBinary);
  } catch (thrown) {
    const error = asError(thrown);
    // When the SDK cannot parse an answer, its message quotes the answer, and so the secret.
    const cause = error instanceof SyntaxError ? "its answer was not JSON" : printable(error.message || error.name);
    throw new ReaperError(`Cannot read the secret ${arn}: ${cause}. ${ADVICE[error.name] ?? noRoute}`);
  } finally {
    client.destroy();
  }
}
