import * as z from "zod";
import { type Environment, parseJson, ReaperError } from "../reaper/index.js";
import { ALARM_IDS } from "./alarms.js";

const given = z.string().min(1);

const VARIABLES = z.object({
  AWS_REGION: given,
  NOTICE_CLUSTER_NAME: given,
  NOTICE_LOG_GROUP: given,
  /** JSON: each alarm's name in CloudWatch, by its id in the stack. */
  NOTICE_ALARMS: given.transform((text) => parseJson(text)).pipe(z.record(z.enum(ALARM_IDS), given)),
  NOTICE_DASHBOARD: given.optional(),
  NOTICE_TOPIC_ARN: given.optional(),
  NOTICE_WEBHOOK_SECRET_ARN: given.optional(),
});

/** What the stack sets. They are not for users, so they may change in any release. */
export type NoticeVariables = Omit<z.input<typeof VARIABLES>, "AWS_REGION">;
export type Settings = z.output<typeof VARIABLES>;

export function readSettings(env: Environment): Settings {
  const { data, error } = VARIABLES.safeParse(env);
  if (data && (data.NOTICE_TOPIC_ARN || data.NOTICE_WEBHOOK_SECRET_ARN)) return data;
  const names = [...new Set(error?.issues.map(({ path }) => path[0]) ?? ["NOTICE_TOPIC_ARN"])].join(", ");
  throw new ReaperError(`${names}: not as the stack set it. Undo the edit of the function's variables.`);
}
