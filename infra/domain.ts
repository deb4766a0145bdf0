import type { Connections } from "aws-cdk-lib/aws-ec2";
import type { Domain, IDomain } from "aws-cdk-lib/aws-opensearchservice";
import type { SearchReaperProps } from "./props.js";

/** The props with what `domain` stands for filled in. A `url` beside it is a custom endpoint, and wins. */
export function withDomain(props: SearchReaperProps): SearchReaperProps {
  const { domain, url } = props;
  return domain ? { ...props, domainArn: domain.domainArn, url: url ?? `https://${domain.domainEndpoint}` } : props;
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
