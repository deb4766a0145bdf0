import { listen, sendJson } from "./serve.js";

let secrets = 0;

/** One secret, under an ARN of its own. Set `value` to change it, or `fault` to answer otherwise. */
export async function fakeSecret(value) {
  const secret = { value, fetches: 0, fault: undefined };
  const { url, stop } = await listen((_, response) => {
    secret.fetches += 1;
    const SecretString = typeof secret.value === "string" ? secret.value : JSON.stringify(secret.value);
    if (secret.fault) secret.fault(response);
    else sendJson(response, 200, { SecretString });
  });
  const ES_SECRET_ARN = `arn:aws:secretsmanager:us-east-1:123456789012:secret:reaper${++secrets}-AbCdEf`;
  return Object.assign(secret, { stop, env: { ES_SECRET_ARN, AWS_ENDPOINT_URL_SECRETS_MANAGER: url } });
}
