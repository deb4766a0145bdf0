import { setTimeout as sleep } from "node:timers/promises";
import { Logger } from "@aws-lambda-powertools/logger";
import { asError } from "../reaper/index.js";
import { NOTICE_FAILED_MESSAGE } from "./alarms.js";
import { logPages, publish, readAlarmStates, readWebhookSecret } from "./aws.js";
import { readChange } from "./incident.js";
import { dashboardLink, inFragment, logLink } from "./links.js";
import { notify, type Surroundings } from "./notify.js";
import { asMail, asSlack } from "./render.js";
import { readSettings, type Settings } from "./settings.js";
import { post, readWebhookUrl, type Time } from "./webhook.js";

/** Invoked by an alarm. A failure rings the alarm NoticeFailed. */
export async function handler(event: unknown, context: { getRemainingTimeInMillis(): number }): Promise<void> {
  // It writes to the reaper's log group, where `cluster` puts its errors on the dashboard.
  const persistentKeys = { cluster: process.env.NOTICE_CLUSTER_NAME };
  const logger = new Logger({ serviceName: "search-reaper-notice", logLevel: "INFO", persistentKeys });
  try {
    const settings = readSettings(process.env);
    const change = readChange(event, settings.NOTICE_ALARMS);
    if (!change) return;
    logger.appendKeys({ alarm: change.id, state: change.isRinging ? "ALARM" : "OK" });
    const result = await notify(
      change,
      surroundings(settings, { leftMs: () => context.getRemainingTimeInMillis(), sleep }),
    );
    logger.info(result === "sent" ? "Notice sent" : "No notice, since the alarm is part of a storm");
  } catch (error) {
    logger.error(NOTICE_FAILED_MESSAGE, { error: asError(error).message });
    throw error;
  }
}

function surroundings(settings: Settings, time: Time): Surroundings {
  const { AWS_REGION: region, NOTICE_LOG_GROUP: logGroup, NOTICE_DASHBOARD: dashboard } = settings;
  const { NOTICE_TOPIC_ARN: topic, NOTICE_WEBHOOK_SECRET_ARN: secret } = settings;
  return {
    log: { cluster: settings.NOTICE_CLUSTER_NAME, readPage: logPages(logGroup), sleep },
    links: [
      ...(dashboard ? [{ label: "Dashboard", url: dashboardLink(region, dashboard) }] : []),
      { label: "Log", url: logLink(region, inFragment(logGroup)) },
    ],
    readStates: () => readAlarmStates(settings.NOTICE_ALARMS),
    channels: {
      ...(topic && { "the topic": (notice) => publish(topic, asMail(notice)) }),
      ...(secret && {
        "the webhook": async (notice) => post(readWebhookUrl(await readWebhookSecret(secret)), asSlack(notice), time),
      }),
    },
  };
}
