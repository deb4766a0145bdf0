import { describe, it } from "vitest";
import { MissingTool } from "./tools.js";

/** A suite that needs tools. When one is missing it is skipped with the reason, except in CI, where it fails. */
export function describeWith(findTools, name, body) {
  try {
    findTools();
  } catch (error) {
    if (!(error instanceof MissingTool)) throw error;
    const inCi = !["", "0", "false"].includes(process.env.CI ?? "");
    if (!inCi) console.warn(`Skipping "${name}": ${error.message}`);
    return it(name, ({ skip }) => {
      if (inCi) throw error;
      skip(error.message);
    });
  }
  return describe(name, body);
}
