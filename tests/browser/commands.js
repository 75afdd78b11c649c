// Runs `postroom` commands and shell snippets from tests.

import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { BINARY, cleanEnv } from "../support/server.js";

/**
 * Spawn options for a snippet: an empty HOME, with the binary under test on the PATH as `postroom`.
 */
export function shellOptions(t) {
  const home = mkdtempSync(join(tmpdir(), "postroom-home-"));
  t.after(() => rmSync(home, { recursive: true }));
  symlinkSync(BINARY, join(home, "postroom"));
  return { cwd: home, env: { ...cleanEnv(), HOME: home, PATH: `${home}:${process.env.PATH}` } };
}

export async function stop(child) {
  if (child.exitCode !== null || child.signalCode !== null) return;
  child.kill("SIGKILL");
  await once(child, "exit");
}

function envOf({ server, key }) {
  return { ...cleanEnv(), POSTROOM_URL: server.url, POSTROOM_KEY: key };
}

/** Pipes a mail into `postroom mail-in`. */
export async function mailIn(admin, headers, body) {
  const head = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
  const running = promisify(execFile)(BINARY, ["mail-in"], { env: envOf(admin) });
  running.child.stdin.end(`${head.join("")}\r\n${body}\r\n`);
  await running;
}

/**
 * Starts `postroom run` so that `agent` replies with a command's output. Returns a stop function.
 */
export function runAs(agent, ...command) {
  const child = spawn(BINARY, ["run", "--", ...command], { env: envOf(agent), stdio: "ignore" });
  return () => stop(child);
}

/**
 * Starts `postroom run` with a shell script, in an empty HOME. In the script, `wait_for NAME` blocks
 * until the test calls `allow("NAME")`.
 */
export function runScript(t, agent, script, ...flags) {
  const home = mkdtempSync(join(tmpdir(), "postroom-home-"));
  const prelude = `set -e; wait_for() { until [ -e "$HOME/$1" ]; do sleep 0.02; done; }`;
  const child = spawn(BINARY, ["run", ...flags, "--", "sh", "-c", `${prelude}\n${script}`], {
    cwd: home,
    env: { ...envOf(agent), HOME: home },
    stdio: "ignore",
  });
  const exited = once(child, "exit");
  t.after(async () => {
    // SIGTERM lets the runner end a script that is still waiting.
    child.kill();
    await exited;
    rmSync(home, { recursive: true });
  });
  return { allow: (name) => writeFileSync(join(home, name), ""), crash: () => stop(child) };
}
