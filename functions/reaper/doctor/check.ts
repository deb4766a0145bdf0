/** One thing that `doctor`, or the function's `check` event, tried. */
export interface Check {
  readonly name:
    | "settings"
    | "connection"
    | "addresses"
    | "certificate"
    | "login"
    | "list"
    | "get"
    | "cancel"
    | "stats"
    | "heap"
    | "wait"
    | "query"
    | "header"
    | "version"
    | "exports"
    | "policy";
  readonly status: "ok" | "warning" | "failed";
  readonly message: string;
}

export const ok = (name: Check["name"], message: string): Check => ({ name, status: "ok", message });
export const warning = (name: Check["name"], message: string): Check => ({ name, status: "warning", message });
export const failed = (name: Check["name"], message: string): Check => ({ name, status: "failed", message });
