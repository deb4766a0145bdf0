import { symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { parseEnvFile, withEnvFile } from "../../functions/reaper/settings/env-file.js";
import { readSettings } from "../../functions/reaper/settings/index.js";
import { scratchDir } from "../rig/scratch.js";

function read(text) {
  const warnings = [];
  const env = parseEnvFile(text, undefined, (warning) => warnings.push(warning));
  return { env, warnings, policy: () => readSettings(env, { cluster: false }).policy };
}

it.each([
  'CODE="a = "x";\nb()"\nOTHER="x";\nREAPER_LIMITS="billing=never, *=1m"',
  'REAPER_LIMITS="billing=never, *=1m";\nOTHER="x"',
  "export REAPER_LIMITS='billing=never, *=1m' ; # the 'rest'",
  '$env:REAPER_LIMITS = "billing=never\n*=1m";',
  "REAPER_LIMITS=*=1m, \\\n  billing=never\nOTHER=5",
  'REAPER_LIMITS="*=1m, \\\n  billing=never"',
  'REAPER_LIMITS="\n# Spare "billing"\nbilling=never # not "api"\n*=1m # the rest"',
  "REAPER_LIMITS='\n# It's slow\nbilling=never\n*=1m # that's all'",
])("reads %j", (text) => {
  expect(read(text).policy()).toEqual(read("REAPER_LIMITS=billing=never, *=1m").policy());
  expect(read(text).warnings).toEqual([]);
});

it.each([
  ['ES_PASSWORD="a";#b"', 'a";#b'],
  ['ES_PASSWORD="a #"b"', 'a #"b'],
  ["ES_PASSWORD=a;", "a;"],
  ["ES_PASSWORD=a\\\nOTHER=1", "a\\"],
])("leaves the password in %j as it is", (text, password) => expect(read(text).env.ES_PASSWORD).toBe(password));

it("names text after the closing quote for what it is", () =>
  expect(() => read('REAPER_LIMITS="*=1m", billing=never')).toThrow("has text after its closing quote"));

it.each([
  ["REAPER_LIMITS=*=1m\nREAPER_WATCH=true\nbilling=never", 'line 3 looks like a limit for the caller "billing"'],
  ["REAPER_OVERLOAD_LIMITS=*=1s\napi=500ms", 'line 2 looks like a limit for the caller "api"'],
  ["REAPER_OVERLOAD_LIMITS=api=1s\napi=never", "Until then it does nothing"],
  ["export AWS_PROFILE=prod REAPER_LIMITS=billing=never", 'inside the value of "AWS_PROFILE"'],
  ["ES_PASSWORD=hunter2REAPER_DRY_RUN=true", 'inside the value of "ES_PASSWORD"'],
  ["REAPER_CLUSTER_NAME=logs; REAPER_DRY_RUN=true", 'inside the value of "REAPER_CLUSTER_NAME"'],
  ["SEARCH_REAPER_LIMITS=billing=never", "which is not a setting"],
  ['RULES=[{"name": "r", "limit": "never"}]', "which is not a setting"],
  ["DRY_RUN=true", "Write REAPER_DRY_RUN"],
])("loads %j, and warns", (text, warning) => {
  expect(read(text).warnings).toEqual([expect.stringContaining(warning)]);
  expect(read(text).warnings[0]).not.toContain("hunter2");
});

it("spares a caller whose never has fallen out of the overload limits", () => {
  const { policy, warnings } = read("REAPER_OVERLOAD_LIMITS=*=1s,\napi=500ms,\nbilling=never");
  expect(policy().overloadRules.map(({ name, limitMs }) => `${name}=${limitMs}`)).toEqual([
    "billing=Infinity",
    "*=1000",
  ]);
  expect(warnings).toEqual([expect.stringContaining("does nothing"), expect.stringContaining("spared in overload")]);
});

it("says nothing of other programs' variables", () => {
  const text = "REAPER_OVERLOAD_LIMITS=*=1s\nTIMEOUT=30s\nPULL_POLICY=never\nGREP=--color=never\nDRY_RUN=false";
  expect(read(text).warnings).toEqual([]);
});

describe("a named file", () => {
  function saved(text) {
    const path = join(scratchDir(), "logs.env");
    writeFileSync(path, text);
    return path;
  }

  it("lies under the shell's variables, with a warning for each never that they drop", () => {
    const warnings = [];
    const path = saved("REAPER_LIMITS=billing=never, api=never\nREAPER_UNTAGGED_LIMIT=never\nREAPER_WATCH=true");
    const shell = { REAPER_LIMITS: "api=never, *=1m", REAPER_UNTAGGED_LIMIT: '""' };
    const env = withEnvFile({ ...shell, REAPER_WATCH: " " }, path, (warning) => warnings.push(warning));
    expect(env).toEqual({ ...shell, REAPER_WATCH: "true" });
    expect(warnings).toEqual([
      `REAPER_LIMITS from "${path}" is replaced by the shell, which drops the never of "billing".`,
      expect.stringContaining('the never of "(untagged)"'),
    ]);
  });

  it("is named in every problem", () => {
    const [bad, folder] = [saved("REAPER_DRY_RUN true"), scratchDir()];
    const link = join(folder, "link");
    symlinkSync(link, link);
    expect(() => withEnvFile({}, bad)).toThrow(`"${bad}", line 1 is not NAME=value`);
    expect(() => withEnvFile({}, folder)).toThrow(`"${folder}" cannot be read: it is a folder.`);
    expect(() => withEnvFile({}, `${bad}2`)).toThrow(`"${bad}2" cannot be read: there is no such file.`);
    expect(() => withEnvFile({}, link)).toThrow(`"${link}" cannot be read: ELOOP`);
  });
});
