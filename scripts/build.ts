import { execFileSync } from "node:child_process";
import { copyFileSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { bundle, REQUIRE } from "./bundle.js";
import { licences } from "./licences.js";
import { buildPage } from "./page.js";

/** The declarations that users see. They import nothing of ours but each other. */
const PUBLIC_TYPES = ["infra/index", "infra/props", "infra/search-reaper", "tag/index"];

// CommonJS, because `import` can load it too, and two copies of a construct class would not be one class.
const LIBRARY = { format: "cjs", minify: false, banner: {} } as const;

const page = await buildPage();
const inputs = await Promise.all([
  bundle("functions/reaper/handler.ts", "dist/reaper/index.mjs"),
  bundle("functions/notice/handler.ts", "dist/notice/index.mjs"),
  bundle("cli/main.ts", "dist/cli.mjs", {
    banner: { js: `#!/usr/bin/env node\n${REQUIRE}` },
    define: { PAGE: JSON.stringify(page.parts) },
  }),
  bundle("tag/index.ts", "dist/tag.cjs", { ...LIBRARY, keepNames: false }),
  bundle("infra/index.ts", "dist/index.cjs", {
    ...LIBRARY,
    external: ["aws-cdk-lib", "constructs"],
    define: { "import.meta.url": "moduleUrl" },
    banner: { js: '"use strict"; const moduleUrl = require("node:url").pathToFileURL(__filename).href;' },
  }),
]);
writeFileSync("dist/NOTICES.txt", licences([...inputs.flat(), ...page.inputs]));

const draft = mkdtempSync(join(tmpdir(), "search-reaper-types-"));
try {
  const flags = [
    "--noEmit",
    "false",
    "--declaration",
    "--emitDeclarationOnly",
    "--noCheck",
    "--rootDir",
    ".",
    "--outDir",
    draft,
  ];
  execFileSync(process.execPath, ["node_modules/typescript/bin/tsc", ...flags], { stdio: "inherit" });
  for (const name of PUBLIC_TYPES) {
    mkdirSync(dirname(`dist/types/${name}`), { recursive: true });
    copyFileSync(join(draft, `${name}.d.ts`), `dist/types/${name}.d.ts`);
  }
  writeFileSync("dist/types/package.json", '{ "type": "commonjs" }\n');
} finally {
  rmSync(draft, { recursive: true });
}
