import { type JsonObject, printable } from "../reaper/index.js";

/** Other people's text goes only in `quoted`. */
export interface Notice {
  readonly cluster: string;
  readonly title: string;
  readonly summary: readonly string[];
  /** Lines from the log, the most telling first, since a channel may have no room for the last. */
  readonly quoted: readonly string[];
  readonly next: string | undefined;
  readonly links: readonly { readonly label: string; readonly url: string }[];
}

export interface Mail {
  readonly subject: string;
  readonly body: string;
}

/** SNS takes a subject of under 100 characters, and a message of 256 KB. A character takes 3 bytes at most. */
const MAX_SUBJECT = 99;
const MAIL = { quoted: 60_000, line: 5000 };
/** Slack splits a longer text into several messages, and so would end the code block early. */
const SLACK = { whole: 3900, line: 1200, leastQuoted: 1500 };

const LEFT_OUT = "(The rest is in the log.)";
const FENCE = "```";

export function asMail({ cluster, title, summary, quoted, next, links }: Notice): Mail {
  const head = `search-reaper, ${printable(cluster, 60)}: ${title}`.replaceAll("…", "...").replace(/[^ -~]/g, "?");
  const paragraphs = [
    `${title} on ${cluster}`,
    summary.join(" "),
    fit(
      quoted.map((line) => printable(line, MAIL.line)),
      MAIL.quoted,
    ),
    next && `Next: ${next}`,
    links.map(({ label, url }) => `${label}: ${url}`).join("\n"),
  ];
  return {
    subject: head.length > MAX_SUBJECT ? `${head.slice(0, MAX_SUBJECT - 3)}...` : head,
    body: `${paragraphs.filter(Boolean).join("\n\n")}\n`,
  };
}

/** The body of a request to an incoming webhook. */
export function asSlack({ cluster, title, summary, quoted, next, links }: Notice): JsonObject {
  const before = [`*${title}* on \`${forSlack(cluster)}\``, forSlack(summary.join(" "))].join("\n");
  const after = [
    ...(next ? [`*Next:* ${forSlack(next)}`] : []),
    links.map(({ label, url }) => `<${url}|${label}>`).join(" · "),
  ].join("\n");
  const room = Math.max(SLACK.leastQuoted, SLACK.whole - before.length - after.length);
  const block = fit(
    quoted.map((line) => cutForSlack(forSlack(printable(line, SLACK.line)))),
    room,
  );
  const text = [before, block && `${FENCE}\n${block}\n${FENCE}`, after].filter(Boolean).join("\n");
  // With these, Slack makes no link and no mention of bare text.
  return { text, parse: "none", link_names: false, unfurl_links: false, unfurl_media: false };
}

/** Breaks what a mail reader would make a link of. The escapes are JSON's, so a rule that holds one can still be pasted. */
export function withoutLinks(text: string): string {
  return text.replaceAll("://", ":\\/\\/").replace(/(www)\./gi, "$1\\u002e");
}

/** Slack's three escapes. A backtick could end the code block, and some of Slack's kin read a bare `@here`. */
function forSlack(text: string): string {
  return text
    .replaceAll("&", "&amp;")
    .replaceAll("<", "&lt;")
    .replaceAll(">", "&gt;")
    .replaceAll("`", "\\u0060")
    .replace(/@(?=(?:here|channel|everyone|group|all)\b)/gi, "\\u0040");
}

/** Escapes can make a line six times as long, and it would then leave no room for any other. */
function cutForSlack(line: string): string {
  return line.length > SLACK.line ? `${line.slice(0, SLACK.line - 1).replace(/&\w*$|\p{Cs}$/u, "")}…` : line;
}

function fit(lines: readonly string[], room: number): string {
  let left = room - LEFT_OUT.length;
  const firstTooMany = lines.findIndex((line) => {
    left -= line.length + 1;
    return left < 0;
  });
  return (firstTooMany < 0 ? lines : [...lines.slice(0, firstTooMany), LEFT_OUT]).join("\n");
}
