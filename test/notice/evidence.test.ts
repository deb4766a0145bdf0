import { expect, it } from "vitest";
import { STORM } from "../../functions/notice/alarms.js";
import { Account, MINUTE } from "./fixtures.js";

it("names the caller, the shape and why, and not the searches that only grew old or are another cluster's", async () => {
  const account = new Account();
  for (let n = 0; n < 9; n++) account.audit({ caller: "victim", cause: "age" });
  for (let n = 0; n < 9; n++) account.audit({ caller: "stranger", cluster: "staging" });
  account.events.push({ timestamp: account.now, message: "START RequestId: 1" });
  account.stormMinute();
  await account.set(STORM, "ALARM");
  expect(account.mail).toMatch(
    /cancelled 3 searches.*3 searches from api.*range\(@timestamp\).*range of 21d or more.*Next: /s,
  );
  expect(account.mail).not.toMatch(/victim|stranger/);
  expect(account.requests.map(({ filterPattern }) => filterPattern)).toEqual([
    '{ ($.Cluster = "prod") && $.SearchesCancelledForOverload > 0 }',
    '{ ($.cluster = "prod") && ($.message = "Overdue search") && ($.cause = "overload" || $.cause = "repeat" || $.cause = "heap" || $.cause = "wait") }',
    '{ ($.cluster = "prod") && ($.level = "WARN" || $.level = "ERROR") }',
  ]);
});

it("keeps a cluster's name out of the pattern where it would be syntax, and still reads only its lines", async () => {
  const account = Object.assign(new Account(), { cluster: 'a" || $.b = "*' });
  account.audit({ caller: "stranger", cluster: "staging" });
  account.stormMinute();
  await account.set(STORM, "ALARM");
  expect(JSON.stringify(account.requests)).not.toContain("$.b");
  expect([account.mail.includes("from api"), account.mail.includes("stranger")]).toEqual([true, false]);
});

it("reads a bounded part of a storm's log, and still has the whole count and the shape", async () => {
  const account = new Account();
  account.pick = (events, { filterPattern }) => {
    const field = ["shape", "Cluster", "cause"].find((name) => filterPattern.includes(`$.${name}`));
    return events.filter(({ message }) => message.includes(`"${field}"`));
  };
  account.stormMinute(1);
  account.stormMinute(10_000, { shape: undefined, query: "x".repeat(4000) });
  await account.set(STORM, "ALARM");
  expect(account.requests.length).toBeLessThan(8);
  expect(account.mail).toMatch(/cancelled 10001 searches.*Only 4000 audit lines of a longer log.*range\(@timestamp\)/s);
});

it("finds a shape that is on an earlier line with another cause, without counting that line", async () => {
  const account = new Account();
  account.audit({ cause: "age", shape: "terms(user)" });
  account.now += 7 * MINUTE;
  account.audit();
  await account.set(STORM, "ALARM");
  expect(account.mail).toMatch(/1 search from api.*Query: +terms\(user\)/s);
});

it("goes on past an empty page", async () => {
  const account = new Account();
  account.stormMinute();
  const readPage = account.readPage.bind(account);
  account.readPage = async (request) => (request.nextToken ? readPage(request) : { events: [], nextToken: "0" });
  await account.set(STORM, "ALARM");
  expect(account.mail).toContain("3 searches from api");
});

it("looks again for lines that are late, and says so if none has come", async () => {
  const account = new Account();
  await account.set(STORM, "ALARM");
  expect(account.mail).toContain("No line about this was found in the log");
  account.onSleep = () => account.audit();
  await account.set("ManyCancels", "ALARM");
  await account.set(STORM, "OK");
  expect(account.mail).toContain("1 search from api");
});

it("sends a notice also when the log cannot be read, and says why", async () => {
  const account = new Account();
  account.readPage = () => Promise.reject(new Error("Not authorized to perform: logs:FilterLogEvents"));
  await account.set(STORM, "ALARM");
  expect(account.mail).toContain("The log could not be read: Not authorized to perform: logs:FilterLogEvents.");
  expect(account.mail).not.toMatch(/\d search/);
});

it("holds the latest error of a failing pass, and not its own", async () => {
  const account = new Account();
  for (const error of ["An old error", "Bad settings:\n- REAPER_LIMITS: no unit"]) {
    account.log({ level: "ERROR", message: "Pass failed", error });
    account.now += MINUTE;
  }
  account.log({ level: "ERROR", message: "Notice failed", error: "The webhook answered 404." });
  await account.set("NoSuccessfulPass", "ALARM");
  expect(account.notices[0].quoted).toEqual([
    "Pass failed (2026-03-03T09:01:00Z)",
    "  Bad settings:",
    "  - REAPER_LIMITS: no unit",
  ]);
});

it.each([
  ["CancelErrors", { outcome: "failed", error: "403: no cancel_task" }, "403: no cancel_task"],
  ["SearchesStuck", { outcome: "stuck", nodes: ["node-7"] }, "node-7"],
  ["SearchesDeferred", { outcome: "deferred", caller: "flood" }, "from flood"],
  ["ManyCancels", { cause: "age", caller: "slow" }, "from slow"],
  [
    "SearchesInDoubt",
    { level: "WARN", message: "Some searches that may be overdue were spared in doubt", example: { reason: "a 403" } },
    "a 403",
  ],
  [
    "NodesUnreachable",
    { level: "WARN", message: "Some nodes did not answer, so their searches are unseen", nodes: ["node-9"] },
    "node-9",
  ],
  [
    "Overloaded",
    {
      level: "WARN",
      message: "Some searches that held threads in overload were spared",
      holders: [{ caller: "billing" }],
    },
    "billing",
  ],
])("quotes the line that explains %s", async (id, line, words) => {
  const account = new Account();
  account.audit({ caller: "bystander", cause: "age", outcome: "finished" });
  account[line.level ? "log" : "audit"](line);
  await account.set(id, "ALARM");
  expect([account.mail.includes(words), account.mail.includes("bystander")]).toEqual([true, false]);
});

it("names who was shed, and quotes a warning about the wait whatever its words", async () => {
  const account = new Account();
  account.audit({ cause: "wait", waitMs: 900, costMs: 350, shape: "terms(user)" });
  account.log({ level: "WARN", message: "Capacity is short", seconds: 40, waitMs: 900 });
  await account.set(STORM, "ALARM");
  expect(account.mail).toMatch(/1 search from api.*terms\(user\).*1 shed, .*350ms.*900ms.*Capacity is short/s);
  expect(account.mail).not.toContain("Rule:");
});

it("says that an export was cut, though greater culprits fill the notice", async () => {
  const account = new Account();
  for (const caller of ["a", "b", "c"]) account.audit({ caller });
  for (let n = 0; n < 5; n++) account.audit({ caller: "etl", export: true });
  await account.set(STORM, "ALARM");
  expect(account.mail).toContain("An export was cut: cancelling 5 pages");
});
