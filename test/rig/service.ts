import { mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { startCli } from "./cli.js";
import { until } from "./processes.js";
import { scratchDir } from "./scratch.js";

export const linesOf = (text) =>
  text
    .split("\n")
    .slice(0, -1)
    .map((line) => JSON.parse(line));
export const soon = (what, check) => until(what, check, 20_000, 25);

export async function service(env, ...flags) {
  const running = startCli(["reap", "--watch", "--json", "--listen", "0", ...flags], env);
  onTestFinished(running.stop);
  const { url } = await soon("the listener", () => linesOf(running.stderr).find((line) => line.url));
  const get = async (path, options) => {
    const response = await fetch(url + path, options);
    return { status: response.status, text: await response.text() };
  };
  const metrics = async () => {
    const samples = (await get("/metrics")).text.matchAll(/^search_reaper_(.*) (\S+)$/gm);
    return Object.fromEntries([...samples].map(([, name, value]) => [name, Number(value)]));
  };
  const health = (status) => soon(`/healthz to give ${status}`, async () => (await get("/healthz")).status === status);
  /** Does `action`, and waits for a line on standard error that comes after it and has `text`. */
  const says = (text, action) => {
    const before = linesOf(running.stderr).length;
    action();
    const later = () => linesOf(running.stderr).slice(before);
    return soon(`"${text}"`, () => later().find((line) => JSON.stringify(line).includes(text)));
  };
  const hangUp = () => running.child.kill("SIGHUP");
  return Object.assign(running, { url, get, metrics, health, says, hangUp });
}

/** A settings file laid out as the kubelet mounts a ConfigMap, and three ways to change it. */
export function settingsFile(text) {
  const dir = scratchDir();
  const [path, data] = [join(dir, "reaper.env"), join(dir, "..data")];
  let version = 0;
  const swap = (changed) => {
    mkdirSync(join(dir, `..${++version}`));
    writeFileSync(join(dir, `..${version}`, "reaper.env"), changed);
    symlinkSync(`..${version}`, `${data}_tmp`);
    renameSync(`${data}_tmp`, data);
    rmSync(join(dir, `..${version - 1}`), { recursive: true, force: true });
  };
  const replace = (changed) => {
    writeFileSync(join(data, "draft"), changed);
    renameSync(join(data, "draft"), join(data, "reaper.env"));
  };
  swap(text);
  symlinkSync("..data/reaper.env", path);
  return { path, swap, replace, edit: (changed) => writeFileSync(path, changed) };
}
