import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";

/** An empty folder that goes when the test ends. */
export function scratchDir() {
  const dir = mkdtempSync(join(tmpdir(), "search-reaper-"));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  return dir;
}
