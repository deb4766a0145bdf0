// Links to the CloudWatch console. A region or a name may be a CDK token, so none is parsed here.

function home(region: string): string {
  if (region.startsWith("cn-")) return `https://console.amazonaws.cn/cloudwatch/home?region=${region}`;
  if (region.startsWith("us-gov-")) return `https://console.amazonaws-us-gov.com/cloudwatch/home?region=${region}`;
  return `https://console.aws.amazon.com/cloudwatch/home?region=${region}`;
}

/** The console encodes a log group's name twice, and writes `$` for the outer `%`. */
export function inFragment(name: string): string {
  return encodeURIComponent(name).replaceAll("%", () => "$25");
}

export function logLink(region: string, nameInFragment: string): string {
  return `${home(region)}#logsV2:log-groups/log-group/${nameInFragment}`;
}

export function dashboardLink(region: string, name: string): string {
  return `${home(region)}#dashboards/dashboard/${name}`;
}
