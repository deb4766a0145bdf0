import { rmSync } from "node:fs";
import { onTestFinished } from "vitest";
import { makeTempDir } from "./tools.js";

/** An empty folder that goes when the test ends. */
export function scratchDir() {
  const dir = makeTempDir();
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  return dir;
}
