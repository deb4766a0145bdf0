import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readdirSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** Downloads are kept outside the checkout, so that every clone shares them. */
export function cacheDir() {
  const dir = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "search-reaper");
  mkdirSync(dir, { recursive: true });
  return dir;
}

/** A new, empty folder, which the caller removes. */
export const makeTempDir = () => mkdtempSync(join(tmpdir(), "search-reaper-"));

export class MissingTool extends Error {}

function output(command, args) {
  const { stdout, stderr, status } = spawnSync(command, args, { encoding: "utf8" });
  return status === 0 ? stdout + stderr : "";
}

function inside(dir, ...rest) {
  return existsSync(dir) ? readdirSync(dir).map((name) => join(dir, name, ...rest)) : [];
}

let jdks: { home: string; major: number }[] | undefined;

/** The home of the newest JDK within `[oldest, newest]`. */
export function findJava([oldest, newest]) {
  jdks ??= [
    process.env.JAVA_HOME,
    /java\.home = (.*)/.exec(output("java", ["-XshowSettings:properties", "-version"]))?.[1],
    ...inside("/usr/lib/jvm"),
    ...inside("/Library/Java/JavaVirtualMachines", "Contents/Home"),
    ...inside(join(homedir(), ".sdkman/candidates/java")),
  ]
    .filter((home) => home && existsSync(join(home, "bin/java")))
    .map((home) => ({ home, major: Number(/version "(\d+)/.exec(output(join(home, "bin/java"), ["-version"]))?.[1]) }))
    .sort((a, b) => b.major - a.major);
  const jdk = jdks.find(({ major }) => major >= oldest && major <= newest);
  if (jdk) return jdk.home;
  const range = oldest === newest ? oldest : `${oldest} to ${newest}`;
  throw new MissingTool(
    `Java ${range} is missing. Install a JDK (apt install openjdk-${Math.max(oldest, 17)}-jdk, or brew install --cask temurin@${Math.max(oldest, 17)}), or point JAVA_HOME at one.`,
  );
}

/** Its path. */
export function needCommand(command, name, howToInstall) {
  const path = output("sh", ["-c", 'command -v "$0"', command]).trim();
  if (path) return path;
  throw new MissingTool(`${name} is missing. Install it: ${howToInstall}.`);
}

export function findPython() {
  const pyenv = inside(join(process.env.PYENV_ROOT || join(homedir(), ".pyenv"), "versions"), "bin/python3").reverse();
  const candidates = ["python3.13", "python3.12", "python3", ...pyenv];
  const python = candidates.find((command) => /^Python 3\.1[23]\./.test(output(command, ["--version"])));
  if (python) return python;
  throw new MissingTool(
    "Python 3.12 or 3.13 is missing. Install it: apt install python3-venv, or brew install python@3.13.",
  );
}
