// Blocks every host but 127.0.0.1, because a client with no base URL calls a public host.

import assert from "node:assert/strict";
import { Socket } from "node:net";
import { afterEach } from "node:test";

/** The client swallows some errors and retries others, so blocked hosts are also recorded. */
export const blockedHosts = [];

// Both `fetch` and `ws` end up here, with or without TLS.
const connect = Socket.prototype.connect;
Socket.prototype.connect = function (...args) {
  const [{ host }] = args.flat();
  if (host === "127.0.0.1") return connect.apply(this, args);
  blockedHosts.push(host);
  const error = new Error(`tests may reach only 127.0.0.1, not ${host}; pass \`baseUrl\``);
  process.nextTick(() => this.destroy(error));
  return this;
};

afterEach(() => assert.deepEqual(blockedHosts.splice(0), []));
