import { Readable } from "node:stream";
import { expect, it } from "vitest";
import { MAX_RESPONSE_BYTES } from "../../functions/reaper/connection/endpoint.js";
import { MEMORY_MB } from "../../infra/sizes.js";
import { expectFailure, forThisTest } from "../fake/fixtures.js";
import { largeListing } from "../fake/large-listing.js";
import { listen, sendJson } from "../fake/serve.js";
import { invokeOnce, LAMBDA_HEAP } from "../rig/lambda.js";

async function invokeOn(listener) {
  const { url } = await forThisTest(listen(listener));
  return invokeOnce({ ES_URL: url, REAPER_LIMITS: "*=30s" }, { nodeArgs: LAMBDA_HEAP });
}

it("refuses an answer that announces itself as too large, without reading it", async () => {
  const result = await invokeOn((_, response) =>
    response.writeHead(200, { "content-length": MAX_RESPONSE_BYTES + 1 }).write("{"),
  );
  expectFailure(result, /over 128 MB, and was refused/);
});

it("refuses a 1 GB answer of unknown length soon after the limit", async () => {
  const megabyte = Buffer.alloc(2 ** 20, " ");
  let sentMb = 0;
  function* flood() {
    while (++sentMb <= 1024) yield megabyte;
  }
  const result = await invokeOn((_, response) => Readable.from(flood()).pipe(response));
  expectFailure(result, /over 128 MB, and was refused/);
  expect(sentMb).toBeLessThan(200);
  expect(result.peakMb).toBeLessThan(MEMORY_MB);
});

// One character past Latin-1 makes Node hold the whole text in two bytes a character.
it.each([
  ["searches of 20 tasks", { tasksEach: 20 }],
  ["searches of one task, not all ASCII", { tasksEach: 1, note: "Ω" }],
])("handles an answer just under the limit, again and again, within the function's memory: %s", async (name, shape) => {
  const options = { ...shape, ageMs: 60_000 };
  const searches = Math.floor(((MAX_RESPONSE_BYTES * 0.995) / largeListing(1000, options).length) * 1000);
  const listing = largeListing(searches, options);
  expect(listing.length / MAX_RESPONSE_BYTES).toBeCloseTo(0.995, 2);
  let listings = 0;
  const { metrics, peakMb } = await invokeOn(({ url }, response) => {
    if (!url.startsWith("/_tasks?")) sendJson(response, 429, {});
    else if (++listings <= 3) response.end(listing);
    else sendJson(response, 200, { tasks: [] });
  });
  console.log(`Peak memory for ${name}: ${Math.round(peakMb)} MB, over ${listings} listings`);
  expect(metrics).toMatchObject({ PassSucceeded: 1, SearchesOverdue: searches });
  expect(listings).toBeGreaterThan(1);
  expect(peakMb).toBeLessThan(MEMORY_MB);
});
