import { expect, it } from "vitest";
import { HeapPeak } from "../../cli/suggest/heap.js";
import { propose } from "../../cli/suggest/proposal.js";
import { policyText } from "../../cli/suggest/text.js";
import { Traffic } from "../../functions/reaper/engine/ledger/traffic.js";

const GB = 2 ** 30;

function peakOf(percents, max = 16 * GB) {
  const peak = new HeapPeak();
  for (const percent of percents) peak.add([{ heap: { max, reserved: (max * percent) / 100 } }, {}]);
  return peak;
}

it.each([
  [[], undefined, /No node showed its heap/],
  [[0], "15%", /at most 0% .* 15% would suit/],
  [[3, 11, 2], "25%", /at most 11% /],
  [[25], "50%", /50% would suit/],
  [[26], undefined, /leaves no room/],
])("proposes for peaks of %j a heap limit of %s", (percents, limit, words) => {
  expect(peakOf(percents)).toMatchObject({ limit, text: expect.stringMatching(words) });
});

it("says that a small heap may fill too fast", () => {
  expect(peakOf([1], 2 * GB).text).toMatch(/under 8 GB/);
  expect(peakOf([1], 8 * GB).text).not.toMatch(/under 8 GB/);
});

it("leaves a heap limit that is set already as it is", () => {
  const traffic = new Traffic();
  const watched = { traffic, watchedMs: 1000, presentVariables: [], heap: peakOf([11]) };
  expect(policyText(propose(traffic), watched)).toContain("export REAPER_HEAP_LIMIT=25%");
  expect(policyText(propose(traffic), { ...watched, hasHeapLimit: true })).not.toContain("REAPER_HEAP_LIMIT=");
});
