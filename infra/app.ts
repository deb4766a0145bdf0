import { App } from "aws-cdk-lib";
import { SettingsError, withEnvFile } from "../functions/reaper/index.js";
import { reaperStack } from "./stack.js";

try {
  reaperStack(new App(), withEnvFile(process.env));
} catch (error) {
  if (!(error instanceof SettingsError)) throw error;
  console.error(error.message);
  process.exit(2);
}
