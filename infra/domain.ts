import { Annotations, Stack, Token } from "aws-cdk-lib";
import type { Connections } from "aws-cdk-lib/aws-ec2";
import type { Domain, IDomain } from "aws-cdk-lib/aws-opensearchservice";
import type { Construct } from "constructs";
import type { SearchReaperProps } from "./props.js";

/** AWS makes an endpoint of `search-` or `vpc-`, the domain's name and an id. The second form is the dual-stack one. */
const AWS_ENDPOINT =
  /^(?:https?:\/\/)?(?<prefixed>(?:search|vpc)-(?<name>[a-z0-9-]+))-[a-z0-9]+\.(?:aos\.)?(?<region>[a-z]+(?:-[a-z]+)+-\d+)\./;

/** The props with what `domain` stands for filled in. A `url` beside it is a custom endpoint, and wins. */
export function withDomain(scope: Construct, props: SearchReaperProps): SearchReaperProps {
  const { domain, url } = props;
  const arn = domain?.domainArn ?? props.domainArn;
  if (domain) warnOfGuessedName(scope, domain);
  return {
    ...props,
    domainArn: arn && realArn(arn, domain?.domainEndpoint ?? url ?? ""),
    url: url ?? (domain && `https://${domain.domainEndpoint}`),
  };
}

/**
 * `Domain.fromDomainEndpoint` leaves the endpoint's prefix in the domain's name, and takes the region from its stack
 * (aws-cdk#13380). Rights on that ARN reach no domain, so the name and the region are read from the endpoint.
 */
function realArn(arn: string, endpoint: string): string {
  const { prefixed, name, region } = AWS_ENDPOINT.exec(endpoint)?.groups ?? {};
  if (!prefixed || !arn.endsWith(`:domain/${prefixed}`)) return arn;
  const [, partition, , , account] = arn.split(":");
  return `arn:${partition}:es:${region}:${account}:domain/${name}`;
}

/** A custom endpoint does not hold the domain's name, yet `Domain.fromDomainEndpoint` takes one from it. */
function warnOfGuessedName(scope: Construct, domain: IDomain): void {
  const { domainEndpoint, domainArn, domainName } = domain;
  if (Token.isUnresolved(domainEndpoint) || AWS_ENDPOINT.test(domainEndpoint)) return;
  const guess = domainEndpoint.replace(/\..*/, "").replace(/-[^-]*$/, "");
  if (domainArn !== Stack.of(domain).formatArn({ service: "es", resource: "domain", resourceName: guess })) return;
  Annotations.of(scope).addWarningV2(
    "search-reaper:domain-name",
    `The function gets its rights on the domain "${domainName}", a name that may have been guessed from ${domainEndpoint}. If the domain has another, every pass gets 403: import it with Domain.fromDomainAttributes.`,
  );
}

/** Undefined for a domain that is imported, or not in a VPC. */
export function connectionsOf(domain: IDomain): Connections | undefined {
  try {
    return (domain as Partial<Domain>).connections;
  } catch {
    // The CDK has no other way to ask: its getter throws for a domain outside a VPC.
    return undefined;
  }
}
