import { expect, it, onTestFinished, vi } from "vitest";
import { fetchSecretString } from "../../functions/reaper/connection/secrets-manager.js";
import { ClusterApi, HttpLink, readSettings } from "../../functions/reaper/index.js";
import { forThisTest } from "../fake/fixtures.js";
import { listen, sendJson } from "../fake/serve.js";

vi.mock("../../functions/reaper/connection/secrets-manager.js");

const ES_SECRET_ARN = "arn:aws:secretsmanager:us-east-1:000000000000:secret:reaper-AbCdEf";

it("takes up a secret that is mended during a watch, and fetches a wrong one only every 10 s", async () => {
  vi.useFakeTimers({ toFake: ["performance"] });
  onTestFinished(() => vi.useRealTimers());
  const { url } = await forThisTest(
    listen(({ headers }, response) => sendJson(response, headers.authorization === "Bearer right" ? 200 : 401, {})),
  );
  const link = new HttpLink(readSettings({ ES_URL: url, ES_SECRET_ARN }, { policy: false }).connection, () => {});
  onTestFinished(() => link.close());
  const get = () => new ClusterApi(link).get("n1:1", 5000).catch(({ fault }) => fault);

  fetchSecretString.mockResolvedValue('{"token":"wrong"}');
  expect(await get()).toBe("login");
  fetchSecretString.mockResolvedValue('{"token":"right"}');
  vi.advanceTimersByTime(9000);
  expect([await get(), fetchSecretString.mock.calls.length]).toEqual(["login", 2]);
  vi.advanceTimersByTime(1000);
  expect(await get()).not.toBe("login");
  expect(fetchSecretString).toHaveBeenCalledTimes(3);
});
