import { inspect } from "node:util";
import { expect, it, onTestFinished, vi } from "vitest";
import { post, readWebhookUrl } from "../../functions/notice/webhook.js";
import { listen } from "../fake/serve.js";

const HOOK = "https://hooks.example.com/services/hunter2";
const QUICK = { tries: 3, answerMs: 20_000, pauseMs: 0 };

function clock(leftMs = 100_000) {
  const waits = [];
  return { waits, leftMs: () => waits.reduce((left, ms) => left - ms, leftMs), sleep: async (ms) => waits.push(ms) };
}

/** Answers with each status, or status and `Retry-After`, in turn, and echoes the path as some servers do. */
async function webhook(...statuses) {
  const bodies = [];
  const { url, stop } = await listen(async (request, response) => {
    const [status, after] = [statuses[bodies.push(JSON.parse(Buffer.concat(await request.toArray()))) - 1]].flat();
    if (after) response.setHeader("Retry-After", after);
    if (status !== "hang") response.writeHead(status, request.url, { location: "/elsewhere" }).end(request.url);
  });
  onTestFinished(stop);
  return { url: new URL(`${url}/hunter2`), bodies, stop };
}

async function failureOf(work) {
  const error = await (async () => work())().then(
    () => expect.unreachable(),
    (thrown) => thrown,
  );
  expect(inspect(error)).not.toMatch(/hunter2|127\.0\.0\.1|hooks\.example/);
  return error.message;
}

it.each([
  HOOK,
  ` ${HOOK}\r\n`,
  `\ufeff"${HOOK}"`,
  `{"url": "${HOOK}", "owner": "search"}`,
  `{"Slack webhook": "${HOOK} "}`,
])("reads the secret %j", (secret) => expect(readWebhookUrl(secret).href).toBe(HOOK));

it.each([
  ["", "holds no URL"],
  ["hooks.example.com/hunter2", "holds no URL"],
  [`{"url": "${HOOK}"`, "holds no URL"],
  [`{"a": "${HOOK}", "b": "${HOOK}"}`, "holds no URL"],
  [`${HOOK}\n${HOOK}`, "holds no URL"],
  [HOOK.replace("https", "http"), "not encrypted"],
  ["https://me:hunter2@hooks.example.com", "has a login"],
])("refuses the secret %j without quoting it", async (secret, words) => {
  expect(await failureOf(() => readWebhookUrl(secret))).toContain(words);
});

it("tries again while the webhook is busy", async () => {
  const { url, bodies } = await webhook(429, 503, 200);
  await post(url, { text: "語" }, clock(), QUICK);
  expect(bodies).toEqual(Array(3).fill({ text: "語" }));
});

it.each([
  [[307, 200], "answered 307, a redirect, which is not followed", 1],
  [[404, 200], "answered 404. Check that the URL", 1],
  [[504, 200], "answered 504", 1],
  [[503, 503, 503, 200], "answered 503", 3],
])("fails on %j, with none of the URL in its error", async (statuses, words, requests) => {
  const { url, bodies } = await webhook(...statuses);
  expect(await failureOf(() => post(url, {}, clock(), QUICK))).toContain(words);
  expect(bodies).toHaveLength(requests);
});

it("gives up on a webhook that is slow, and does not risk a second message", async () => {
  const { url, bodies } = await webhook("hang", 200);
  expect(await failureOf(() => post(url, {}, clock(), { ...QUICK, answerMs: 500 }))).toContain(
    "did not answer within 0.5 s",
  );
  expect(bodies.length).toBeLessThan(2);
});

it("names the cause when the webhook is down", async () => {
  const { url, stop } = await webhook();
  await stop();
  expect(await failureOf(() => post(url, {}, clock(), QUICK))).toContain("could not be reached (ECONNREFUSED)");
});

it.each([
  [429, "10", 10_000],
  [503, "60", 60_000],
  [429, "Tue, 03 Mar 2026 09:00:30 GMT", 30_000],
  [429, "Tue, 03 Mar 2026 08:00:00 GMT", 1000],
  [429, "0", 1000],
  [429, "-5", 1000],
  [429, "soon, GMT", 1000],
])("after %d with Retry-After: %s, waits %d ms", async (status, after, ms) => {
  const now = vi.spyOn(Date, "now").mockReturnValue(Date.UTC(2026, 2, 3, 9));
  onTestFinished(() => now.mockRestore());
  const [{ url, bodies }, time] = [await webhook([status, after], 200), clock()];
  await post(url, {}, time, { ...QUICK, pauseMs: 1000 });
  expect([time.waits, bodies.length]).toEqual([[ms], 2]);
});

it("fails at once when the wait would outlast the function, which could then log no cause", async () => {
  const [{ url }, time] = [await webhook([429, "50"], [429, "50"], 200), clock()];
  expect(await failureOf(() => post(url, {}, time, QUICK))).toContain(
    "answered 429, and the function has no time left to wait 50 s",
  );
  expect(time.waits).toEqual([50_000]);
});
