import { mkdir, rename, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import { type BuildOptions, build } from "esbuild";

/** Bundled CommonJS libraries still call `require` for Node's own modules. */
export const REQUIRE = 'const require = process.getBuiltinModule("node:module").createRequire(import.meta.url);';

/** Writes one self-contained file, and returns the paths that went into it. */
export async function bundle(entry: string, outfile: string, options: BuildOptions = {}): Promise<string[]> {
  const { outputFiles, metafile } = await build({
    entryPoints: [entry],
    outfile,
    bundle: true,
    minify: true,
    keepNames: true,
    platform: "node",
    target: "node20",
    format: "esm",
    mainFields: ["module", "main"],
    // An optional peer of the Elasticsearch client, for helpers that we never call.
    external: ["apache-arrow"],
    // The Elasticsearch client always loads its default HTTP library, a third of the bundle. We give it Node's own.
    alias: { undici: "./scripts/no-undici.mjs" },
    banner: { js: REQUIRE },
    ...options,
    write: false,
    metafile: true,
  });
  for (const { path, contents } of outputFiles) {
    // Renamed into place, so that nothing running meanwhile reads half a file.
    const draft = `${path}.${process.pid}`;
    await mkdir(dirname(path), { recursive: true });
    await writeFile(draft, contents, { mode: contents[0] === "#".charCodeAt(0) ? 0o755 : 0o644 });
    await rename(draft, path);
  }
  return Object.keys(metafile.inputs);
}
