import type { Duration } from "aws-cdk-lib";
import type { ISecurityGroup, IVpc, SubnetSelection } from "aws-cdk-lib/aws-ec2";
import type { IRole } from "aws-cdk-lib/aws-iam";
import type { IKey } from "aws-cdk-lib/aws-kms";
import type { ILogGroup, RetentionDays } from "aws-cdk-lib/aws-logs";
import type { IDomain } from "aws-cdk-lib/aws-opensearchservice";
import type { ISecret } from "aws-cdk-lib/aws-secretsmanager";
import type { ITopic } from "aws-cdk-lib/aws-sns";

/** A limit, and the conditions that must all hold for it to apply. In a pattern, only `*` is special. */
export interface RuleProps {
  readonly name: string;
  /** On age, such as `"30s"`, or `"never"`. A rule needs this, `overloadLimit` or `shed: false`. */
  readonly limit?: string | Duration;
  /** How long a search may hold search threads while other searches wait for one. */
  readonly overloadLimit?: string | Duration;
  readonly caller?: string | readonly string[];
  /** Matched against the names in the request. */
  readonly index?: string | readonly string[];
  /** `search`, `scroll`, `msearch`, `async`, `sql`, `eql`, `esql`, `ppl`, or `export` for every page of a scroll or a point in time. */
  readonly kind?: string | readonly string[];
  /** Patterns for the fields of a JSON header. */
  readonly tag?: Readonly<Record<string, string | readonly string[]>>;
  /** As an audit line gives it. */
  readonly fingerprint?: string | readonly string[];
  /** Patterns for the whole `X-Opaque-Id` header. */
  readonly opaqueId?: string | readonly string[];
  /** Also cover searches with no `X-Opaque-Id`, or with `"only"` no others. */
  readonly untagged?: boolean | "only";
  /** With `false`, the wait limit never sheds these searches. Their limits still hold. */
  readonly shed?: boolean;
  readonly dryRun?: boolean;
  /** When the rule stops applying: a time with its zone, such as `"2026-01-31T06:00Z"`. Not for a rule that spares. */
  readonly until?: string;
}

/** With no limit of either kind and no `rules`, the reaper is a dry run of `*=1m`. */
export interface SearchReaperProps {
  /** Limit per caller: `{ apiServer: "30s", "*": "10m" }`, or `"apiServer=30s, *=10m"`. */
  readonly limits?: string | Readonly<Record<string, string | Duration>>;
  /**
   * Limit for searches with no `X-Opaque-Id`, among which are some of the server's own. `"never"` also spares them in overload.
   * @default - none
   */
  readonly untaggedLimit?: string | Duration;
  /**
   * Per caller, how long a search may hold search threads while other searches wait for one: `{ apiServer: "1s" }`.
   * The shortest is 250 ms.
   * The reaper's login then also needs the right to read the nodes' stats.
   * @default - none
   */
  readonly overloadLimits?: string | Readonly<Record<string, string | Duration>>;
  /**
   * Overload limit for searches with no `X-Opaque-Id`.
   * @default "never"
   */
  readonly untaggedOverloadLimit?: string | Duration;
  /**
   * In overload, act sooner on searches that are like one already cancelled.
   * @default true
   */
  readonly overloadRepeats?: boolean;
  /**
   * The share of a node's heap that running searches may take, such as `"15%"`. Past it, the node is overloaded even
   * with threads to spare. It needs an overload limit, which says who may be cancelled and after how long.
   * @default - none
   */
  readonly heapLimit?: string;
  /**
   * How long light searches may wait for a thread before heavy ones are shed, such as `"500ms"`. The shortest is 250 ms.
   * It needs `watch`, and an overload limit, which says who may be shed.
   * @default - none
   */
  readonly maxWait?: string | Duration;
  /** Tried in order, before `limits` and `overloadLimits`. The first match wins. */
  readonly rules?: string | readonly RuleProps[];
  /**
   * Judge and report, but send no cancel.
   * @default false
   */
  readonly dryRun?: boolean;
  /**
   * Stay for the whole minute, and cancel each search at its deadline.
   * @default false
   */
  readonly watch?: boolean;
  /**
   * Most searches cancelled in one invocation, oldest first.
   * @default 500
   */
  readonly maxCancels?: number;
  /**
   * How far back a `clientTimestamp` is believed.
   * @default "10m"
   */
  readonly maxClientDelay?: string | Duration;
  /**
   * Only searches coordinated by these nodes, in the cluster's own filter syntax.
   * @default - all nodes
   */
  readonly nodes?: string;
  /**
   * Log who uses the search threads, for `search-reaper profile --from` and the dashboard.
   * The reaper's login then also needs the right to read the nodes' stats.
   * @default false
   */
  readonly profile?: boolean;
  /**
   * Put each overdue query, values and all, in the log.
   * @default false
   */
  readonly logQueries?: boolean;
  /**
   * The metrics' `Cluster` dimension. It must differ between the reapers of an account and region.
   * @default - the construct's path
   */
  readonly clusterName?: string;

  /**
   * The cluster's address, or several separated by commas. Without credentials.
   * @default - the endpoint of `domain`, or else the secret's `url`
   */
  readonly url?: string;
  /** An Elastic Cloud ID, in place of `url`. */
  readonly cloudId?: string;
  /**
   * Holds the credentials. Import it by its complete ARN, with its key if it has one of its own.
   * @default - an empty one to fill in; none when `domain`, or `domainArn` with `url`, makes it needless
   */
  readonly secret?: ISecret;
  /**
   * An Amazon OpenSearch Service domain. The function takes its address and region, signs its requests, and is allowed
   * to list and cancel tasks. A domain in a VPC also needs `vpc`, and lets the function into its security group.
   */
  readonly domain?: IDomain;
  /** In place of `domain`, for the rights and the region alone. The address then comes from `url` or the secret. */
  readonly domainArn?: string;

  /**
   * Whether the schedule runs. While it does not, the `NoSuccessfulPass` alarm rings.
   * @default true
   */
  readonly enabled?: boolean;
  /**
   * In MB, from 256. The largest listing that the function accepts follows it, and so does the price of a watch.
   * @default 1024
   */
  readonly memorySize?: number;
  /**
   * The function's role. Its rights are attached to it as policies, unless it was imported as immutable.
   * @default - a new role
   */
  readonly role?: IRole;
  /**
   * Encrypts the function's variables, and whichever of the secret, the log group and the topics the construct makes.
   * @default - AWS's own keys, and an unencrypted topic
   */
  readonly encryptionKey?: IKey;
  /** @default - no VPC */
  readonly vpc?: IVpc;
  /** @default - the VPC's private subnets */
  readonly vpcSubnets?: SubnetSelection;
  /** @default - a new group that allows all outbound traffic */
  readonly securityGroups?: readonly ISecurityGroup[];
  /**
   * At least 2 with `watch` or an overload limit, whose invocations can overlap.
   * @default - none, since an account with a small quota cannot reserve any
   */
  readonly reservedConcurrency?: number;
  /**
   * Holds the audit lines and the embedded metrics, so it must be of the Standard class. It may be shared.
   * @default - a new group, kept for `logRetention`
   */
  readonly logGroup?: ILogGroup;
  /**
   * The key of a `logGroup` that is imported and encrypted. Whoever writes or reads the group needs a right on it.
   * @default - the key of a `LogGroup` construct, or else `encryptionKey`
   */
  readonly logGroupKey?: IKey;
  /** @default RetentionDays.THREE_MONTHS */
  readonly logRetention?: RetentionDays;

  /**
   * Where alarms and recoveries go. A standard topic in the stack's region.
   * An imported topic's policy and key must let CloudWatch publish.
   * @default - a new topic
   */
  readonly alarmTopic?: ITopic;
  /** Subscribed to the topic. */
  readonly alarmEmail?: string;
  /**
   * So many cancels within five minutes raise an alarm. Searches that are shed count too.
   * @default 100
   */
  readonly cancelAlarmThreshold?: number;
  /** @default true */
  readonly dashboard?: boolean;

  /**
   * Gets notices: for each incident, a message that names the caller and the query, or the error.
   * This prop or either of the next two adds a second function, which has a role of its own and no right on the cluster.
   */
  readonly noticeEmail?: string;
  /**
   * Where notices go, as plain text. Not a FIFO topic. Import it with its key if it has one of its own.
   * @default - a new topic with `noticeEmail`, and otherwise none
   */
  readonly noticeTopic?: ITopic;
  /**
   * A secret that holds the URL of a webhook, which gets each notice as JSON with a `text` that Slack shows.
   * Import it by its complete ARN, with its key if it has one of its own.
   */
  readonly noticeWebhook?: ISecret;
}
