// Starts the real server on a private database for the JavaScript tests. POSTROOM_TEST_NODES sets
// the number of processes (default 1).

import { execFileSync, spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { firstOutput, servicesEnv } from "./services.js";

export const BINARY =
  process.env.POSTROOM_TEST_BINARY ??
  fileURLToPath(new URL("../../target/debug/postroom", import.meta.url));
const POSTGRES = process.env.POSTROOM_TEST_DATABASE_URL;
export const NODES = Number(process.env.POSTROOM_TEST_NODES || 1);
if (NODES > 1 && !POSTGRES) throw new Error("POSTROOM_TEST_NODES needs POSTROOM_TEST_DATABASE_URL");

/** Stops a wait that would otherwise hang. No test depends on this value. */
const WAIT_TIMEOUT_MS = 30_000;

/** The environment without the settings of a real server, bucket or proxy. */
export function cleanEnv() {
  return Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^POSTROOM_|^AWS_|_proxy$/i.test(name)),
  );
}

function psql(statement) {
  execFileSync("psql", ["--quiet", POSTGRES, "--command", statement], { stdio: "pipe" });
}

class Node {
  dataDir = mkdtempSync(join(tmpdir(), "postroom-"));
  #process;

  /** Starts the process. A restart reuses the previous port. */
  async start(flags, variables) {
    const listen = this.url ? new URL(this.url).host : "127.0.0.1:0";
    const args = ["--listen", listen, "--data-dir", this.dataDir, ...flags];
    const env = { ...cleanEnv(), RUST_LOG: "warn", ...variables };
    this.#process = spawn(BINARY, args, { env, stdio: ["ignore", "pipe", "inherit"] });
    [this.url, this.signInLink] = (await firstOutput(this.#process)).match(/http\S+/g);
  }

  async halt(signal) {
    if (this.#process.exitCode === null && this.#process.signalCode === null) {
      this.#process.kill(signal);
      await once(this.#process, "exit");
    }
  }
}

/**
 * `url` is the first node's, which the admin uses. New agents are assigned to nodes round-robin.
 */
export class Server {
  #nodes = Array.from({ length: NODES }, () => new Node());
  #nodeByKey = new Map();
  #nextNode = 0;
  #schema = `test_${randomUUID().replaceAll("-", "")}`;
  #flags;
  #env;
  #bucketUrl;

  static async start(...flags) {
    const server = new Server();
    server.#flags = flags;
    if (POSTGRES) {
      psql(`CREATE SCHEMA ${server.#schema}`);
      flags.push("--database-url", `${POSTGRES}?options=-csearch_path%3D${server.#schema}`);
    }
    if (NODES > 1) {
      const bucket = randomUUID();
      server.#env = await servicesEnv();
      server.#bucketUrl = `${server.#env.AWS_ENDPOINT}/${bucket}`;
      await server.#bucketRequest("PUT");
      flags.push("--storage-url", `s3://${bucket}/postroom`);
    }
    const [first, ...others] = server.#nodes;
    await first.start(flags, server.#env);
    const { url, dataDir, signInLink } = first;
    const adminKey = readFileSync(join(dataDir, "admin.key"), "utf8").trim();
    Object.assign(server, { url, dataDir, signInLink, adminKey });
    // All nodes put the same address in links, as they would behind a load balancer.
    if (NODES > 1) flags.push("--public-url", url);
    await server.#start(others);
    return server;
  }

  get dataDirs() {
    return this.#nodes.map(({ dataDir }) => dataDir);
  }

  urlFor(key) {
    return this.#nodeByKey.get(key)?.url ?? this.url;
  }

  async #bucketRequest(method) {
    const response = await fetch(this.#bucketUrl, { method });
    if (!response.ok) throw new Error(`${method} of the bucket: ${await response.text()}`);
  }

  async #start(nodes) {
    await Promise.all(nodes.map((node) => node.start(this.#flags, this.#env)));
    if (NODES > 1) await Promise.all(this.#nodes.map((node) => this.#waitForBus(node)));
  }

  /** A node accepts requests before it connects to NATS, and loses typing events until then. */
  async #waitForBus({ url }) {
    const headers = { authorization: `Bearer ${this.adminKey}`, connection: "close" };
    const signal = AbortSignal.timeout(WAIT_TIMEOUT_MS);
    const metrics = async () => (await fetch(`${url}/metrics`, { headers, signal })).text();
    while (!(await metrics()).includes("bus_connected 1\n")) await setTimeout(10);
  }

  async resume() {
    await this.#start(this.#nodes);
  }

  async halt(signal = "SIGTERM") {
    await Promise.all(this.#nodes.map((node) => node.halt(signal)));
  }

  async dispose() {
    await this.halt("SIGKILL");
    for (const folder of this.dataDirs) rmSync(folder, { recursive: true, force: true });
    if (POSTGRES) psql(`DROP SCHEMA ${this.#schema} CASCADE`);
  }

  /** Makes file storage fail. Call it before any file has been stored. */
  async breakStorage() {
    if (NODES > 1) return this.#bucketRequest("DELETE");
    for (const entry of readdirSync(this.dataDir, { withFileTypes: true })) {
      if (!entry.isDirectory()) continue;
      rmSync(join(this.dataDir, entry.name), { recursive: true });
      writeFileSync(join(this.dataDir, entry.name), "");
    }
  }

  /** Calls the API, and throws unless it succeeds. */
  async call(key, method, path, body) {
    const response = await fetch(this.urlFor(key) + path, {
      method,
      headers: { authorization: `Bearer ${key}` },
      body: body && JSON.stringify(body),
    });
    const answer = await response.json();
    if (!response.ok) throw new Error(`${method} ${path}: ${JSON.stringify(answer)}`);
    return answer;
  }

  /** Creates an account and returns its key. If `beside` is a key, both use the same node. */
  async addAgent(handle, { beside, ...fields } = {}) {
    const assignedNode = this.#nodeByKey.get(beside) ?? this.#nodes[this.#nextNode++ % NODES];
    const { api_key } = await this.call(this.adminKey, "POST", "/v1/agents", { handle, ...fields });
    this.#nodeByKey.set(api_key, assignedNode);
    return api_key;
  }
}
