// Holds a process to a share of one core, as a quota would: it runs freely while it has credit, and is stopped while
// it has none. A process of its own, so that a busy parent cannot delay it and a dead one leaves nothing stopped.
import { readFileSync } from "node:fs";

const [pid, share] = process.argv.slice(2).map(Number);
/** Linux's default for a quota. An idle process saves up no more than one period's credit. */
const PERIOD_MS = 100;
const TICK_MS = 10;

function usedMs() {
  const stat = readFileSync(`/proc/${pid}/stat`, "utf8");
  const [user, system] = stat.slice(stat.lastIndexOf(")")).split(" ").slice(12, 14);
  return (Number(user) + Number(system)) * TICK_MS;
}

let last = { at: performance.now(), used: usedMs() };
let creditMs = share * PERIOD_MS;
let stopped = false;

function govern() {
  const now = { at: performance.now(), used: usedMs() };
  creditMs = Math.min(share * PERIOD_MS, creditMs + share * (now.at - last.at)) - (now.used - last.used);
  last = now;
  if (stopped === creditMs < 0) return;
  stopped = !stopped;
  process.kill(pid, stopped ? "SIGSTOP" : "SIGCONT");
}

function leave() {
  try {
    if (stopped) process.kill(pid, "SIGCONT");
  } finally {
    process.exit();
  }
}

setInterval(() => {
  try {
    govern();
  } catch (error) {
    if (error.code !== "ENOENT" && error.code !== "ESRCH") throw error;
    process.exit();
  }
}, TICK_MS / 2);
for (const event of ["disconnect", "SIGINT", "SIGTERM"]) process.on(event, leave);
process.send("ready");
