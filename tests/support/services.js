// Starts NATS and S3, shared by all the server nodes of one test process.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";

const SCRIPT = fileURLToPath(new URL("services.py", import.meta.url));

/** Waits for a child process's first output, which signals that it is ready. */
export async function firstOutput(child) {
  const [output] = await Promise.race([
    once(child.stdout, "data"),
    once(child, "exit").then(([code]) => {
      throw new Error(`${child.spawnargs.join(" ")} ended with status ${code}`);
    }),
  ]);
  return String(output);
}

async function start() {
  const child = spawn("python3", [SCRIPT, "nats", "s3"], { stdio: ["pipe", "pipe", "inherit"] });
  const environment = JSON.parse(await firstOutput(child));
  // The child exits when its stdin closes, which happens when this process ends.
  for (const handle of [child, child.stdin, child.stdout]) handle.unref();
  return environment;
}

let started;

/** Starts the services on first use, and returns the environment variables that point to them. */
export function servicesEnv() {
  return (started ??= start());
}
