import { bundle } from "./bundle.js";

await bundle("functions/reaper/handler.ts", "dist/reaper/index.mjs");
