import * as z from "zod";
import { NEVER } from "../rules/rules.js";
import { quote } from "../text.js";
import { readAddresses, readCloudId, readSecretArn } from "./address.js";
import { readDuration, readLimit, readOverloadLimit } from "./duration.js";
import { readHeapLimit } from "./heap-limit.js";
import { readLimits, readOverloadLimits } from "./limits.js";
import { readProxy, readServerName } from "./route.js";
import { readRules } from "./rules.js";
import { type Reader, readSwitch, tidy, typed } from "./typed.js";
import { readWaitLimit } from "./wait-limit.js";

export const DEFAULT_CLUSTER_NAME = "default";

export const readCount: Reader<number> = (text, refuse) =>
  /^[1-9]\d{0,8}$/.test(text) ? Number(text) : refuse(`${quote(text)} is not a whole number above 0. Write 500.`);

/** The cluster's name becomes a metric dimension, which CloudWatch takes in ASCII only. */
const readDimension: Reader<string> = (text, refuse) =>
  /^[ -~]{1,255}$/.test(text) ? text : refuse(`${quote(text)} is not 1 to 255 ASCII characters. Write logs-prod.`);

const readNodes: Reader<string> = (text, refuse) => {
  const filters = text
    .split(/[,;\r\n]/)
    .map(tidy)
    .filter(Boolean);
  // The server takes an empty filter to mean every node.
  return filters.length > 0 ? filters.join(",") : refuse(`${quote(text)} names no node. Write coordinating_only:true.`);
};

const readRegion: Reader<string> = (text, refuse) =>
  /^[a-z]+(?:-[a-z]+)+-\d+$/i.test(text)
    ? text.toLowerCase()
    : refuse(`${quote(text)} is not a region. Write us-east-1.`);

/** Checked as a set, by `readLogin`. */
const credential = z.string().optional();

/** Read when the cluster is first asked, and not with the settings, so that it can be read again. */
const file = typed((path) => path).optional();

/** Every variable that the reaper reads, with its default. */
export const VARIABLES = {
  REAPER_LIMITS: typed(readLimits).default([]),
  REAPER_UNTAGGED_LIMIT: typed(readLimit).optional(),
  REAPER_OVERLOAD_LIMITS: typed(readOverloadLimits).default([]),
  REAPER_UNTAGGED_OVERLOAD_LIMIT: typed(readOverloadLimit).default(NEVER),
  REAPER_OVERLOAD_REPEATS: typed(readSwitch).default(true),
  REAPER_HEAP_LIMIT: typed(readHeapLimit).optional(),
  REAPER_MAX_WAIT: typed(readWaitLimit).optional(),
  REAPER_RULES: typed(readRules).default({ age: [], overload: [] }),
  REAPER_DRY_RUN: typed(readSwitch).default(false),
  REAPER_MAX_CANCELS: typed(readCount).default(500),
  REAPER_MAX_CLIENT_DELAY: typed(readDuration).default(600_000),
  REAPER_NODES: typed(readNodes).optional(),
  REAPER_WATCH: typed(readSwitch).default(false),
  REAPER_PROFILE: typed(readSwitch).default(false),
  REAPER_LOG_QUERIES: typed(readSwitch).default(false),
  REAPER_CLUSTER_NAME: typed(readDimension).default(DEFAULT_CLUSTER_NAME),
  // Not ES_PROXY, which may already be set for another program. An unknown REAPER_ name has always been refused.
  REAPER_PROXY_URL: typed(readProxy).optional(),
  ES_URL: typed(readAddresses).optional(),
  ES_CLOUD_ID: typed(readCloudId).optional(),
  ES_SECRET_ARN: typed(readSecretArn).optional(),
  ES_AWS_SIGV4: typed(readSwitch).default(false),
  ES_AWS_REGION: typed(readRegion).optional(),
  ES_USERNAME: credential,
  ES_PASSWORD: credential,
  ES_API_KEY: credential,
  ES_PASSWORD_FILE: file,
  ES_API_KEY_FILE: file,
  ES_SECRET_FILE: file,
  ES_CA_FILE: file,
  ES_TLS_SERVER_NAME: typed(readServerName).optional(),
};

export type Values = z.output<z.ZodObject<typeof VARIABLES>>;
export type VariableName = keyof typeof VARIABLES;
export const VARIABLE_NAMES = Object.keys(VARIABLES) as readonly VariableName[];
