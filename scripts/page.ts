import { readFileSync } from "node:fs";
import { build } from "esbuild";
import { licences } from "./licences.js";

const FOLDER = "cli/profile/page";

/** The parts of the profile's page, for the command line's bundle alone, and the paths that went into them. */
export async function buildPage(): Promise<{ parts: Record<"body" | "style" | "script", string>; inputs: string[] }> {
  const { outputFiles, metafile } = await build({
    entryPoints: [`${FOLDER}/main.ts`, `${FOLDER}/style.css`],
    outdir: "page",
    bundle: true,
    minify: true,
    target: "es2023",
    write: false,
    metafile: true,
  });
  const inputs = Object.keys(metafile.inputs);
  const [script = "", style = ""] = [".js", ".css"].map(
    (end) => outputFiles.find(({ path }) => path.endsWith(end))?.text,
  );
  // A page is passed on by itself, so it carries the chart library's licence.
  const body = readFileSync(`${FOLDER}/body.html`, "utf8");
  return { parts: { body, style, script: `/*\n${licences(inputs)}*/\n${script}` }, inputs };
}
