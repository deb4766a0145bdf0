const TIME = "2026-01-01T12:00:00";
const STREAM = "2026/01/01/[$LATEST]0f1e2d3c4b5a69788796a5b4c3d2e1f0";
const EPOCH_MS = Date.parse(`${TIME}Z`);

const cell = (text) => `"${text.replaceAll('"', '""')}"`;
const pretty = (value, indent = 4) => JSON.stringify(value, undefined, indent);
const parsed = (line) => (line.startsWith("{") ? JSON.parse(line) : line);
const each = (wrap, head = "") => ({ head, wrap: (line) => `${wrap(line)}\n`, between: "", tail: "" });
const listed = (head, wrap, tail) => ({ head, wrap, between: ",", tail });
const event = (line) => ({ logStreamName: STREAM, timestamp: EPOCH_MS, message: `${line}\n`, eventId: "39" });
const journal = (line) => ({ _PID: "7", MESSAGE: line, __REALTIME_TIMESTAMP: `${EPOCH_MS}000` });

/** What each tool puts around the lines of a log. */
export const LOG_FORMS = {
  "the function's own": each((line) => line),
  "aws logs tail": each((line) => `${TIME}.000000+00:00 ${STREAM} ${line}`),
  "aws logs tail --format short": each((line) => `${TIME} ${line}`),
  "aws logs tail --format json": each((line) => `${TIME}.000000+00:00 ${STREAM} \n${pretty(parsed(line))}`),
  "aws logs tail --color on": each((line) => `\u001b[32m${TIME}\u001b[0m \u001b[36m${STREAM}\u001b[0m ${line}`),
  "aws logs filter-log-events": listed('{\n"events": [\n', (line) => pretty(event(line)), "]\n}"),
  "the same on one line": listed('{"events":[', (line) => JSON.stringify(event(line)), "]}"),
  "the same as text": each((line) => `EVENTS\t39\t${EPOCH_MS}\t${STREAM}\t${line}\n\t${EPOCH_MS}`),
  "aws logs get-query-results": listed('{"results":[', (line) => pretty([{ field: "@message", value: line }]), "]}"),
  "the console's CSV": each((line) => `${EPOCH_MS},${cell(`${line}\n`)},${STREAM}`, "timestamp,message,stream\n"),
  "Logs Insights' CSV": each((line) => `2026-01-01 12:00:00.000;${cell(line)}`, "@timestamp;@message\n"),
  "Logs Insights' JSON": listed("[", (line) => pretty({ "@timestamp": TIME, "@message": parsed(line) }), "]"),
  "Logs Insights' Markdown": each((line) => `| 2026-01-01 12:00:00.000 | ${line} |`, "| @timestamp | @message |\n"),
  "kubectl logs --prefix --timestamps": each((line) => `[pod/reaper-5d/reaper] ${TIME}.000000000Z ${line}`),
  "a container's log, exported as CSV": each((line) => `1,${cell(JSON.stringify({ log: line, pod: { name: "a" } }))}`),
  journalctl: each((line) => `Jan 01 12:00:00 host search-reaper[7]: ${line}`),
  "journalctl -o short-iso": each((line) => `${TIME}+0000 host search-reaper[7]: ${line}`),
  "journalctl -o json": each((line) => JSON.stringify(journal(line))),
};

export const inForm = ({ head, wrap, between, tail }, lines) => head + lines.map(wrap).join(between) + tail;
