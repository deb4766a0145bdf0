// With ES_URL in the shell: one pass on that cluster. Without: the demo, which a `.env` file never turns into a real pass.
if (process.env.ES_URL?.trim()) {
  console.error(
    "ES_URL is set, so this is not the demo. It is a real pass on that cluster, which\nCANCELS the searches that are past their limits, unless REAPER_DRY_RUN is true.\n",
  );
  process.argv.splice(2, 0, "reap");
  await import("../dist/cli.mjs");
} else {
  const { tsImport } = await import("tsx/esm/api");
  await tsImport("../test/demo.ts", import.meta.url);
}
