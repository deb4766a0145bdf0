import { SettingsError } from "../errors.js";
import { quote } from "../text.js";
import type { Environment } from "./typed.js";

/** The limit outside Lambda, and at the default size of 1,024 MB. */
const DEFAULT_RESPONSE_MB = 128;
/** For Node, the bundle, the AWS SDK and garbage that is not yet collected. */
const RESERVED_MB = 176;
/** What the worst listing takes for each of its own megabytes, while it is read and judged again and again. */
const MEMORY_PER_MB = 6.6;
/** The least is for a function shrunk in the console. More than the most could not be read and acted on in a minute. */
const RESPONSE_RANGE_MB = { least: 2, most: 256 };

/** The largest answer that fits in the function's memory. A crash for lack of it would publish nothing. */
export function maxResponseBytes({ AWS_LAMBDA_FUNCTION_MEMORY_SIZE: size }: Environment): number {
  const megabytes = Number(size) > 0 ? Math.floor((Number(size) - RESERVED_MB) / MEMORY_PER_MB) : DEFAULT_RESPONSE_MB;
  return Math.min(RESPONSE_RANGE_MB.most, Math.max(RESPONSE_RANGE_MB.least, megabytes)) * 2 ** 20;
}

/** Lambda itself drops the lines below its level, and counts an embedded metric as INFO, so no logger can help. */
export function refuseQuietLog({ AWS_LAMBDA_LOG_LEVEL: level = "" }: Environment): void {
  if (!/^(?:WARN|ERROR|FATAL|CRITICAL|SILENT)$/i.test(level)) return;
  throw new SettingsError([
    `The function's application log level is ${quote(level)}, at which Lambda drops the audit lines and the metrics. Nothing is cancelled until it is INFO.`,
  ]);
}
