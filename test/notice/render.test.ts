import fc from "fast-check";
import { expect, it } from "vitest";
import { STORM } from "../../functions/notice/alarms.js";
import { asMail, asSlack } from "../../functions/notice/render.js";
import { Account } from "./fixtures.js";

const PIECES = [
  "<!channel>",
  "<@U1>",
  "@here",
  "@Channel",
  "```",
  "`",
  "<https://a.test|log>",
  "www.a.test",
  "&",
  "\n",
  "\r",
  "\u202e",
  "語",
  "😀",
  "x",
];

async function noticeWith(text, cluster = "prod") {
  const account = Object.assign(new Account(), { cluster });
  for (const n of [1, 2, 3, 4])
    for (let repeat = 0; repeat < 3; repeat++)
      account.audit({
        caller: `${n}${text}`,
        opaqueId: text,
        shape: text,
        because: text,
        indices: Array(20).fill(text),
        rule: text,
      });
  account.log({
    level: "WARN",
    message: "Some searches that held threads in overload were spared",
    holders: [{ caller: text }],
  });
  await account.set(STORM, "ALARM");
  return account.notices[0];
}

it("keeps other people's text as text, and each channel within its limits", async () => {
  const texts = fc.tuple(fc.array(fc.constantFrom(...PIECES), { minLength: 1 }), fc.constantFrom(1, 10, 300));
  const check = async ([pieces, times]) => {
    const notice = await noticeWith(pieces.join("").repeat(times));
    const { text } = asSlack(notice);
    const [before, quoted, after, ...more] = text.split("```");
    expect([more, text.length < 4000]).toEqual([[], true]);
    expect(quoted).toMatch(/^\n3 searches from \d/);
    expect(quoted).not.toMatch(/[<>`]|@here\b|@channel\b|:\/\/|www\.|&(?!amp;|lt;|gt;)/i);
    expect((before + after).match(/<.*?>/g)).toEqual(["<https://console.example/log|Log>"]);

    const { body } = asMail(notice);
    expect(body.match(/\w+:\/\/\S+|www\.|[\r\u202e]|\p{Cs}/gu)).toEqual(["https://console.example/log"]);
    expect(body.match(/^\d+ searches from/gm)).toHaveLength(3);
    expect(Buffer.byteLength(body)).toBeLessThan(256 * 1024);
  };
  await fc.assert(fc.asyncProperty(texts, check), { seed: 1, numRuns: 40 });
});

it("shows a header of <!channel> in Slack, and asks Slack to make no link or mention", async () => {
  expect(asSlack(await noticeWith("<!channel>"))).toEqual({
    text: expect.stringContaining("Header:   &lt;!channel&gt;"),
    parse: "none",
    link_names: false,
    unfurl_links: false,
    unfurl_media: false,
  });
});

it("says what it left out", async () => {
  const notice = await noticeWith("x".repeat(900));
  expect(asMail(notice).body).toContain("And 1 lesser culprit");
  expect(asSlack(notice).text).toMatch(/\(The rest is in the log\.\)\n```\n\*Next:\*/);
});

it("makes a subject that SNS takes of any cluster's name", async () => {
  expect(asMail(await noticeWith("x", "語".repeat(255))).subject).toMatch(/^search-reaper, [ -~]{84}$/);
});

it("never shows a query's values, also where the reaper has logged them", async () => {
  const account = new Account();
  account.stormMinute(3, { query: '{"term":{"user":"ann"}}' });
  await account.set(STORM, "ALARM");
  expect(account.mail).not.toContain('"ann"');
});
