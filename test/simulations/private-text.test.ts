import { expect, it } from "vitest";
import { STORM } from "../../functions/notice/alarms.js";
import { Account } from "../notice/fixtures.js";
import { described, filtered, repeatsAmong, stormOf } from "./values-fixtures.js";

const typed = (query) => ({ query_string: { query } });

it.each([
  ["sam@example.org", (secret) => typed(`${secret}: bounced`)],
  ["4111111111111111", (secret) => typed(`${secret}:declined`)],
  ["Ruiz", (secret) => typed(`Ana ${secret}: results`)],
  [
    "eva@example.org",
    (secret) => ({
      script: { script: { id: "rank", params: { [secret]: Array.from({ length: 200 }, (_, n) => n) } } },
    }),
  ],
])("keeps %s out of a storm's audit lines, warnings and notice", async (secret, queryOf) => {
  const { runaways, watch } = stormOf(() => ({ description: described(filtered(queryOf(secret))) }));
  const { audit, warnings } = await watch();
  const account = new Account();
  for (const line of audit) account.audit(line);
  await account.set(STORM, "ALARM");
  expect(repeatsAmong(runaways).length).toBeGreaterThan(0);
  expect(account.mail).toMatch(/Because/);
  expect(JSON.stringify([audit, warnings, account.mail])).not.toContain(secret);
});
