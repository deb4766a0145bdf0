import fc from "fast-check";
import { expect, it } from "vitest";
import { ALARM_IDS, ALARMS, STORM } from "../../functions/notice/alarms.js";
import { readChange } from "../../functions/notice/incident.js";
import { Account, MINUTE } from "./fixtures.js";

const FOLLOWERS = ["ManyCancels", "Overloaded", "SearchesStuck", "SearchesDeferred"];
const { rang: BEGAN, recovered: ENDED } = ALARMS[STORM];

it("sends nothing for a new alarm's first OK", async () => {
  const account = new Account();
  for (const id of ALARM_IDS) await account.set(id, "OK", "INSUFFICIENT_DATA");
  expect([account.notices, account.requests]).toEqual([[], []]);
});

it("makes two notices of a storm, in whatever order its alarms change and their invocations run", async () => {
  const order = fc.shuffledSubarray([STORM, ...FOLLOWERS], { minLength: 5 });
  const play = async (ringing, recovering, isLate, minutes) => {
    const account = new Account();
    const inTurn = async (ids, value) => {
      const late = [];
      for (const id of ids) {
        const invoke = account.change(id, value);
        if (isLate.includes(id)) late.unshift(invoke);
        else await invoke();
      }
      for (const invoke of late) await invoke();
    };
    account.stormMinute();
    await inTurn(ringing, "ALARM");
    for (let n = 0; n < minutes; n++) account.stormMinute();
    account.now += 10 * MINUTE;
    await inTurn([...recovering, STORM], "OK");
    expect(account.titles).toEqual([BEGAN, ENDED]);
    expect(account.mail).toContain(`it cancelled ${3 * (minutes + 1)} searches in all`);
    expect(account.mail).toContain("Became OK meanwhile: SearchesStuck, SearchesDeferred, ManyCancels, Overloaded.");
  };
  const recovering = fc.shuffledSubarray(FOLLOWERS, { minLength: 4 });
  const property = fc.asyncProperty(order, recovering, fc.subarray([STORM, ...FOLLOWERS]), fc.nat(90), play);
  await fc.assert(property, { seed: 1, numRuns: 60 });
});

/** One cancel for overload in every nine minutes, which keeps a storm open. */
async function trickle(cancels) {
  const account = new Account();
  for (let n = 0; n < cancels; n++) {
    account.now += 8 * MINUTE;
    account.stormMinute(1);
    if (n === 0) await account.set(STORM, "ALARM");
  }
  return account;
}

it.each(FOLLOWERS)("tells of %s, and of its end, when it rings long after a storm began", async (id) => {
  const account = await trickle(3);
  for (const value of ["ALARM", "OK"]) await account.set(id, value);
  expect(account.titles).toEqual([BEGAN, ALARMS[id].rang, ALARMS[id].recovered]);
});

it("keeps ManyCancels in a storm that has most of the cancels", async () => {
  const account = new Account();
  account.stormMinute(60);
  account.log({ cluster: undefined, Cluster: account.cluster, SearchesCancelled: 50 });
  for (const id of [STORM, "ManyCancels"]) await account.set(id, "ALARM");
  expect(account.titles).toEqual([BEGAN]);
});

it.each([1, 2, 20])("tells of many cancels for age after %d for overload", async (cancels) => {
  const account = await trickle(cancels);
  for (let n = 0; n < 500; n++) account.audit({ caller: "billing", cause: "age" });
  account.log({ cluster: undefined, Cluster: account.cluster, SearchesCancelled: 500 });
  await account.set("ManyCancels", "ALARM");
  expect(account.mail).toContain("500 searches from billing");
  await account.set("ManyCancels", "OK");
  expect(account.titles).toEqual([BEGAN, ALARMS.ManyCancels.rang, ALARMS.ManyCancels.recovered]);
});

it.each(FOLLOWERS)("tells of %s by itself when there is no storm", async (id) => {
  const account = new Account();
  account.stormMinute();
  account.now += 30 * MINUTE;
  await account.set(id, "ALARM");
  await account.set(id, "OK");
  expect(account.titles).toEqual([ALARMS[id].rang, ALARMS[id].recovered]);
});

it.each(["NoSuccessfulPass", "CancelErrors", "SearchesInDoubt", "NodesUnreachable"])(
  "tells of %s also in a storm, since the reaper then cannot do its work",
  async (id) => {
    const account = new Account();
    account.stormMinute();
    for (const ringing of [STORM, id]) await account.set(ringing, "ALARM");
    expect(account.titles).toEqual([BEGAN, ALARMS[id].rang]);
  },
);

it("names an alarm that outlasts the storm, lets it hide no later storm, and tells of its recovery", async () => {
  const account = new Account();
  account.stormMinute();
  for (const id of [STORM, "SearchesStuck"]) await account.set(id, "ALARM");
  await account.set(STORM, "OK");
  expect(account.mail).toContain("Still ringing: SearchesStuck.");
  for (const value of ["ALARM", "OK"]) await account.set(STORM, value);
  await account.set("SearchesStuck", "OK");
  expect(account.titles).toEqual([BEGAN, ENDED, BEGAN, ENDED, ALARMS.SearchesStuck.recovered]);
});

it("does not call a storm ended when the reaper has gone blind", async () => {
  const account = new Account();
  account.stormMinute();
  for (const id of [STORM, "NoSuccessfulPass"]) await account.set(id, "ALARM");
  await account.set(STORM, "OK");
  expect(account.mail).toMatch(/^No longer cancelling, because passes are failing.*may be going on unseen/s);
});

it.each([
  [
    "cannot be read",
    (account) => Object.assign(account, { readStates: () => Promise.reject(new Error("Not authorized")) }),
    "could not be read: Not authorized.",
  ],
  ["is gone", (account) => account.states.delete(STORM), "ManyCancels began"],
  [
    "is muted",
    (account) => account.states.set(STORM, { isRinging: true, changedAt: 0, isMuted: true }),
    "ManyCancels began",
  ],
])("keeps no notice back when the storm's alarm %s", async (_, spoil, words) => {
  const account = new Account();
  account.stormMinute();
  spoil(account);
  await account.set("ManyCancels", "ALARM");
  expect(account.mail).toContain(words);
});

it("sends on one channel once while the other hangs or fails, and then fails", async () => {
  const account = new Account();
  let resolve;
  const topicDone = new Promise((done) => {
    resolve = done;
  });
  account.channels = {
    "the webhook": () => topicDone.then(() => Promise.reject(new Error("The webhook answered 404."))),
    "the topic": async (notice) => resolve(account.notices.push(notice)),
  };
  await expect(account.set(STORM, "ALARM")).rejects.toThrow(
    "The webhook answered 404. The notice did reach the topic.",
  );
  expect(account.titles).toEqual([BEGAN]);
});

it("refuses an event that is not from one of its alarms", () => {
  const state = { value: "ALARM", timestamp: "2026-03-03T09:00:00.000+0000" };
  expect(() => readChange({ check: true }, {})).toThrow("not an alarm's change of state");
  expect(() => readChange({ alarmData: { alarmName: "Other", state, previousState: state } }, {})).toThrow(
    '"Other" is not one of',
  );
});
