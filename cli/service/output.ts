import {
  AUDIT_MESSAGE,
  isOverloadWarning,
  type Log,
  POLICY_MESSAGE,
  type PolicyStatement,
} from "../../functions/reaper/index.js";
import { outcomeLine } from "../search-table.js";
import { warningText, warnOnTerminal } from "../session.js";
import { complain, print, widthOf, wrap } from "../terminal.js";

/** All that the service writes. Audit lines go to standard output, and the rest to standard error. */
export interface Output extends Log {
  policy(statement: PolicyStatement): void;
  note(message: string, details?: object): void;
  /** A minute has failed, and the service may go on. */
  failure(error: Error): void;
  /** It could not start. */
  refusal(error: Error): void;
}

export function textOutput(cluster: string): Output {
  const say = (text: string): void => void process.stderr.write(`${wrap(text, 2, widthOf(process.stderr))}\n`);
  const fail = ({ message }: Error): void => complain("error", message);
  return {
    audit: (line) => print(outcomeLine(line)),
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
    note: (message, details) => say(warningText(message, details)),
    failure: fail,
    refusal: fail,
  };
}

/** One object a line, with the levels and phrases of the function's own log. */
export function jsonOutput(cluster: string): Output {
  const write = (streams: NodeJS.WriteStream[], level: string, message: string, fields?: object): void => {
    const line = JSON.stringify({ time: new Date().toISOString(), cluster, level, message, ...fields });
    for (const stream of streams) stream.write(`${line}\n`);
  };
  const { stdout, stderr } = process;
  return {
    audit: (line) => write([stdout], "INFO", AUDIT_MESSAGE, line),
    // Standard output is what gets saved for `report`, which must also show an overload in which nothing was cancelled.
    warn: (message, details) =>
      write(isOverloadWarning(details) ? [stderr, stdout] : [stderr], "WARN", message, details),
    policy: (statement) => write([stderr], "INFO", POLICY_MESSAGE, statement),
    note: (message, details) => write([stderr], "INFO", message, details),
    failure: ({ message }) => write([stderr], "ERROR", "Pass failed", { error: message }),
    // Every command that fails under --json leaves its `error` on standard output too.
    refusal: ({ message }) => write([stderr, stdout], "ERROR", "Not started", { error: message }),
  };
}
