import { Annotations, Token } from "aws-cdk-lib";
import { type Conditions, PolicyStatement, ServicePrincipal } from "aws-cdk-lib/aws-iam";
import type { IKey } from "aws-cdk-lib/aws-kms";
import type { Construct } from "constructs";

interface KeyUse {
  /** Ends the id of the warning, by which a user acknowledges it. */
  readonly id: string;
  readonly service: string;
  readonly actions: string[];
  readonly conditions: Conditions;
  /** What happens if the service may not use the key. */
  readonly otherwise: string;
}

/** Only a key's own policy can let a service in. That of an imported key is out of reach, so the user is told. */
export function letServiceUseKey(scope: Construct, key: IKey, use: KeyUse): void {
  const { id, service, actions, conditions, otherwise } = use;
  const principals = [new ServicePrincipal(service)];
  const statement = new PolicyStatement({ principals, actions, resources: ["*"], conditions });
  if (key.addToResourcePolicy(statement).statementAdded) return;
  const name = Token.isUnresolved(service) ? service.replace(/\$\{.*\}/, "<region>") : service;
  Annotations.of(scope).addWarningV2(
    `search-reaper:key-for-${id}`,
    `The policy of the imported key ${key.node.path} must allow ${actions.join(", ")} to ${name}, or ${otherwise}.`,
  );
}
