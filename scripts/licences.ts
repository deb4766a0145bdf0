import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

/** The licences of the packages that these bundled files came from. Packages with the same text share it. */
export function licences(files: readonly string[]): string {
  const folders = new Set(files.flatMap((file) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(file) ?? []));
  const byText = new Map<string, Set<string>>();
  for (const folder of [...folders].sort()) {
    const { name, license } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
    const texts = readdirSync(folder)
      .filter((file) => /^(?:licen[sc]e|notice)/i.test(file))
      .map((file) => readFileSync(join(folder, file), "utf8").trim());
    const text = texts.join("\n\n") || `Licence: ${license}`;
    byText.set(text, (byText.get(text) ?? new Set<string>()).add(name));
  }
  return [...byText].map(([text, names]) => `${[...names].join(", ")}\n\n${text}\n`).join(`\n${"-".repeat(80)}\n`);
}
