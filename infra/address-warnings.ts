const LOOPBACK = /^(?:(?:.+\.)?localhost|127(?:\.\d+){3}|0\.0\.0\.0|\[::1\])$/;
const VPC_ENDPOINT = /^vpc-.+\.(?:amazonaws\.com(?:\.cn)?|on\.aws)$/;
const DASHBOARDS_PATH = /\/(?:_dashboards|_plugin\/kibana)(?=\/|$)/;

/** For addresses that work in a browser or on a laptop, and not from Lambda. A proxy or a layer could make any of them right. */
export function addressWarnings(urls: readonly string[], hasVpc: boolean): string[] {
  const warnings = urls.flatMap((url) => {
    const { hostname, pathname } = new URL(url);
    const [path] = DASHBOARDS_PATH.exec(pathname) ?? [];
    return [
      LOOPBACK.test(hostname) &&
        `On AWS, ${hostname} is the function itself, so every pass will fail. Give the cluster's own address as ES_URL, or url.`,
      VPC_ENDPOINT.test(hostname) &&
        !hasVpc &&
        `${hostname} is inside a VPC and the function is not, so every pass will time out. Set DEPLOY_VPC_ID and DEPLOY_SUBNET_IDS, or give the construct vpc.`,
      path &&
        `An address with ${path} is that of the dashboards, and not of the cluster. Leave out ${path} and what follows it.`,
    ];
  });
  return [...new Set(warnings.filter((warning) => typeof warning === "string"))];
}
