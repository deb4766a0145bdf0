import { quote } from "../text.js";
import type { Refuse } from "./typed.js";

/** A `#` that starts an entry or follows a limit. Inside a name, as in `worker#1`, it is part of the name. */
const COMMENT = /(?<=(?:^|[,;])\s*|=[^,;#=]*)#.*/;

/** The comment that ends one line of a list of limits, or nothing. */
export function commentIn(line: string): string {
  return (line.includes("#") && COMMENT.exec(line)?.[0]) || "";
}

/** A list of limits without its comments, or the backslashes that continue a shell's lines. */
export function withoutComments(text: string, refuse: Refuse): string {
  const lines = text.split(/[\r\n]+/);
  const entries = lines.map((line) => {
    const comment = commentIn(line);
    const before = line.slice(0, line.length - comment.length);
    // A console may have joined the lines, or the `#` may be meant for one entry alone.
    const hidden = lines.length === 1 || before.trim() !== "" ? /=\s*(?:never|\d)/i.test(comment) : false;
    if (hidden) {
      const what = /=\s*never/i.test(comment) ? "never" : "limit";
      refuse(`the comment ${quote(comment)} has a ${what} in it. Delete it, or give the comment a line of its own.`);
    }
    return before.replace(/(?<=^|[\s,;])\\\s*$/, "");
  });
  return entries.join("\n");
}
