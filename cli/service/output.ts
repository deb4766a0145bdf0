import {
  AUDIT_MESSAGE,
  isOverloadWarning,
  LOAD_MESSAGE,
  type LoadLine,
  type Log,
  POLICY_MESSAGE,
  type PolicyStatement,
} from "../../functions/reaper/index.js";
import { outcomeLine } from "../search-table.js";
import { warningText, warnOnTerminal } from "../session.js";
import { complain, widthOf, wrap } from "../terminal.js";
import type { Backlog } from "./backlog.js";

const REFUSED_CHANGE =
  "The settings file is wrong, so the old policy stays in force, with any dry run or never that the file adds";

/** All that the service writes. Audit lines go to standard output, and the rest to standard error. */
export interface Output extends Log {
  policy(statement: PolicyStatement): void;
  /** Only with `--json`, since it is there to be saved. */
  load(line: LoadLine): void;
  note(message: string, details?: object): void;
  /** A minute has failed, and the service may go on. */
  failure(error: Error): void;
  refusedChange(problem: string): void;
  /** It could not start. */
  refusal(error: Error): void;
}

export function textOutput(cluster: string, stdout: Backlog): Output {
  const say = (text: string): void => void process.stderr.write(`${wrap(text, 2, widthOf(process.stderr))}\n`);
  const fail = ({ message }: Error): void => complain("error", message);
  return {
    audit: (line) => stdout.write(`${outcomeLine(line)}\n`),
    warn: warnOnTerminal,
    policy({ mode, rules, overloadRules, overloadRepeats, heapLimitPercent, maxWaitMs, maxCancels, nodeFilter }) {
      const facts = Object.entries({
        Cluster: cluster,
        Mode: `${mode}, at most ${maxCancels} cancels a minute`,
        Limits: rules.join(", ") || "none",
        "Overload limits": overloadRules && `${overloadRules.join(", ")}; repeats ${overloadRepeats ? "on" : "off"}`,
        "Heap limit": heapLimitPercent && `${heapLimitPercent}%`,
        "Wait limit": maxWaitMs && `${maxWaitMs}ms`,
        Nodes: nodeFilter,
      });
      for (const [name, fact] of facts) if (fact) say(`${name}: ${fact}`);
      say("Watching. Press Ctrl-C to stop.");
    },
    load() {},
    note: (message, details) => say(warningText(message, details)),
    failure: fail,
    refusedChange: (problem) => complain("error", `${REFUSED_CHANGE}. ${problem}`),
    refusal: fail,
  };
}

/** One object a line, with the levels and phrases of the function's own log. */
export function jsonOutput(cluster: string, stdout: Backlog): Output {
  const write = (streams: { write(text: string): void }[], level: string, message: string, fields?: object): void => {
    const line = JSON.stringify({ time: new Date().toISOString(), cluster, level, message, ...fields });
    for (const stream of streams) stream.write(`${line}\n`);
  };
  const { stderr } = process;
  return {
    audit: (line) => write([stdout], "INFO", AUDIT_MESSAGE, line),
    // Standard output is what gets saved for `report`, which must also show an overload in which nothing was cancelled.
    warn: (message, details) =>
      write(isOverloadWarning(details) ? [stderr, stdout] : [stderr], "WARN", message, details),
    policy: (statement) => write([stderr], "INFO", POLICY_MESSAGE, statement),
    // Lines that nobody reads would pile up in memory.
    load: (line) => write(stdout.isBlocked ? [] : [stdout], "INFO", LOAD_MESSAGE, line),
    note: (message, details) => write([stderr], "INFO", message, details),
    failure: ({ message }) => write([stderr], "ERROR", "Pass failed", { error: message }),
    refusedChange: (error) => write([stderr], "ERROR", REFUSED_CHANGE, { error }),
    // Every command that fails under --json leaves its `error` on standard output too.
    refusal: ({ message }) => write([stderr, stdout], "ERROR", "Not started", { error: message }),
  };
}
