import { mkdir, rename, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import { type BuildOptions, build, type Plugin } from "esbuild";

/** Bundled CommonJS libraries still call `require` for Node's own modules. */
export const REQUIRE = 'const require = process.getBuiltinModule("node:module").createRequire(import.meta.url);';

/** We use only the Elasticsearch client's transport. Its API and its helpers would be a third of the function. */
const WITHOUT_CLIENT_API: Plugin = {
  name: "without-client-api",
  setup: (bundler) =>
    bundler.onLoad({ filter: /@elastic[\\/]elasticsearch[\\/](?:lib|esm)[\\/](?:api[\\/]index|helpers)\.js$/ }, () => ({
      contents: "export default class {}",
    })),
};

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
    plugins: [WITHOUT_CLIENT_API],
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
