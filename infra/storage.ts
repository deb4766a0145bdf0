import { ArnFormat, RemovalPolicy, SecretValue, Stack } from "aws-cdk-lib";
import { type ILogGroup, LogGroup, RetentionDays } from "aws-cdk-lib/aws-logs";
import { type ISecret, Secret } from "aws-cdk-lib/aws-secretsmanager";
import type { Construct } from "constructs";
import { letServiceUseKey } from "./keys.js";
import type { SearchReaperProps } from "./props.js";

/** Never change this, not by a space: CloudFormation would write it over what each user has filled in. */
const EMPTY_SECRET = '{"url":"","username":"","password":"","apiKey":"","token":"","ca":"","cert":"","key":""}';

/** Kept also when a user later passes this very resource back in as their own, but not after a failed first deploy. */
const removalPolicy = RemovalPolicy.RETAIN_ON_UPDATE_OR_DELETE;

export function emptySecret(scope: Construct, { encryptionKey }: SearchReaperProps): ISecret {
  return new Secret(scope, "Secret", {
    description: "How search-reaper logs in to its cluster",
    secretStringValue: SecretValue.unsafePlainText(EMPTY_SECRET),
    encryptionKey,
    removalPolicy,
  });
}

export function newLogGroup(scope: Construct, { logRetention, encryptionKey }: SearchReaperProps): ILogGroup {
  if (encryptionKey) {
    const stack = Stack.of(scope);
    // Any group of the account: the key's policy must be in place before this one has a name.
    const groups = stack.formatArn({
      service: "logs",
      resource: "log-group",
      resourceName: "*",
      arnFormat: ArnFormat.COLON_RESOURCE_NAME,
    });
    letServiceUseKey(scope, encryptionKey, {
      id: "logs",
      service: `logs.${stack.region}.amazonaws.com`,
      actions: ["kms:Encrypt", "kms:Decrypt", "kms:ReEncrypt*", "kms:GenerateDataKey*", "kms:DescribeKey"],
      conditions: { ArnLike: { "kms:EncryptionContext:aws:logs:arn": groups } },
      otherwise: "the log group cannot be made",
    });
  }
  return new LogGroup(scope, "Logs", {
    retention: logRetention ?? RetentionDays.THREE_MONTHS,
    encryptionKey,
    removalPolicy,
  });
}
