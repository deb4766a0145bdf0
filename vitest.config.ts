import { defineConfig } from "vitest/config";

const project = (name: string, groupOrder: number, options = {}) => ({
  test: { name, include: [`test/${name}/**/*.test.ts`], sequence: { groupOrder }, maxWorkers: "100%", ...options },
});

/** The folders that mirror the source, and need no build. */
const UNIT = ["test/*.test.ts", "test/{search,rules,engine,report,doctor,connection,settings,notice,tag}/**/*.test.ts"];

/** A real server wants the machine to itself, so these run one file at a time. A first run also downloads. */
const REAL = { maxWorkers: 1, testTimeout: 300_000, hookTimeout: 900_000, globalSetup: "./test/rig/download-ahead.ts" };

export default defineConfig({
  test: {
    reporters: ["default", "./test/rig/closing-line.ts"],
    projects: [
      project("unit", 0, { include: UNIT, testTimeout: 60_000, isolate: false }),
      project("simulations", 0, { testTimeout: 300_000, isolate: false }),
      project("handler", 1, { testTimeout: 90_000, hookTimeout: 300_000 }),
      project("cli", 1, { testTimeout: 90_000 }),
      project("infra", 1, { testTimeout: 120_000, hookTimeout: 120_000, isolate: false }),
      project("servers", 2, REAL),
      project("deployed", 2, REAL),
    ],
  },
});
