import { expect, it, onTestFinished, vi } from "vitest";
import { HttpLink } from "../../functions/reaper/connection/http-link.js";
import { readSettings } from "../../functions/reaper/settings/index.js";
import { listen } from "../fake/serve.js";

it("makes no second try, at any address, when a connection is found broken after the time is up", async () => {
  const realNow = performance.now.bind(performance);
  let requests = 0;
  const { url, stop } = await listen(({ socket }) => {
    // As if the function had been busy for a minute.
    vi.spyOn(performance, "now").mockImplementation(() => realNow() + 60_000);
    requests += 1;
    socket.destroy();
  });
  const settings = readSettings({ ES_URL: `${url},${url}/other`, REAPER_LIMITS: "*=30s" });
  const link = new HttpLink(settings.connection, () => {});
  onTestFinished(() => Promise.all([vi.restoreAllMocks(), link.close(), stop()]));
  const failure = await link
    .request({ method: "GET", path: "/", timeoutMs: 5000, failOver: true }, String)
    .catch((e) => e);
  expect(failure.fault).toBe("dropped");
  expect(failure.message).not.toContain("no whole answer");
  expect(requests).toBe(1);
});
