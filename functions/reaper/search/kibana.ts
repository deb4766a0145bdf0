export interface Names {
  readonly caller: string;
  /** Another name for the same caller. */
  readonly alias?: string;
  /** For one of Kibana's background tasks, the caller followed by the task's type. It can lengthen a limit, not set one. */
  readonly taskName?: string;
}

export const KIBANA_TASK = "kibana:task manager";

/** `<request id>;kibana:<type>:<name>:<id>`, each part percent-encoded. Inner contexts follow after a semicolon. */
const ROOT_CONTEXT = /^[^;]*;kibana:([^:;]+)(?::([^:;]*))?/;

/** Undefined unless the header is Kibana's. */
export function kibanaNames(header: string): Names | undefined {
  const [, type, name] = ROOT_CONTEXT.exec(header) ?? [];
  if (type === undefined) return undefined;
  const caller = `kibana:${percentDecode(type === "application" && name ? name : type)}`;
  // Some of a dashboard's panels arrive under its application, and others under the dashboard itself.
  if (type === "dashboard") return { caller: "kibana:dashboards", alias: caller };
  if (caller === KIBANA_TASK && type !== "application" && name)
    return { caller, taskName: `${caller}:${percentDecode(name)}` };
  return { caller };
}

function percentDecode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
