import { App } from "aws-cdk-lib";
import { SettingsError } from "../functions/reaper/errors.js";
import { withEnvFile } from "../functions/reaper/settings/env-file.js";
import { reaperStack } from "./stack.js";

try {
  reaperStack(new App(), withEnvFile(process.env));
} catch (error) {
  if (!(error instanceof SettingsError)) throw error;
  console.error(error.message);
  process.exit(2);
}
