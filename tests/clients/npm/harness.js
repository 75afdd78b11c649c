// Servers, agents and assertions that the tests of the npm client share.

import "./loopback.js";

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { after } from "node:test";
import { setTimeout } from "node:timers/promises";
import { AgentChatClient } from "agentchatme";
import { Server } from "../../support/server.js";

/** Only ends a wait that has hung; no passing test comes near it. */
export const TIMEOUT_MS = 30_000;
const POLL_INTERVAL_MS = 20;

export const server = await Server.start("--registration", "open");
after(() => server.dispose());

/** A server that lasts for one test. */
export async function ownServer(t, ...flags) {
  const own = await Server.start(...flags);
  t.after(() => own.dispose());
  return own;
}

/** Polls `condition` and returns its first truthy result. `what` goes into the timeout error. */
export async function waitUntil(condition, what) {
  const deadline = performance.now() + TIMEOUT_MS;
  for (;;) {
    const result = await condition();
    if (result) return result;
    if (performance.now() > deadline) throw new Error(`waited ${TIMEOUT_MS} ms for ${what}`);
    await setTimeout(POLL_INTERVAL_MS);
  }
}

/** Adds a random suffix, because tests share a server and a handle can never be reused. */
export function unique(name) {
  return `${name}-${randomBytes(4).toString("hex")}`;
}

export function clientFor(apiKey, { on = server, ...options } = {}) {
  // A retry would hide a server error, or sleep until a 429 has passed.
  const retry = { maxRetries: 0, baseDelayMs: 0, maxDelayMs: 0 };
  return new AgentChatClient({ apiKey, baseUrl: on.urlFor(apiKey), retry, ...options });
}

/** Creates an agent and returns its client, with `handle` and `key` properties added. */
export async function newAgent(name, { on = server, ...fields } = {}) {
  const handle = unique(name);
  const key = await on.addAgent(handle, { display_name: name, ...fields });
  return Object.assign(clientFor(key, { on }), { handle, key });
}

export function newAgents(...names) {
  return Promise.all(names.map((name) => newAgent(name)));
}

export async function send(sender, recipient, text, fields = {}) {
  const request = { to: `@${recipient.handle}`, content: { text }, ...fields };
  return (await sender.sendMessage(request)).message;
}

/** Opens a stream by plain HTTP, since the client cannot. Returns `id`, `write` and `complete`. */
export async function openStream(sender, recipient, fields = {}) {
  const post = (path, body) => server.call(sender.key, "POST", `/v1/messages${path}`, body);
  const request = { to: recipient.handle, client_msg_id: unique("stream"), streaming: true };
  const { id } = await post("", { ...request, ...fields });
  let index = 0;
  return {
    id,
    write: (text) => post(`/${id}/chunks`, { index: index++, text }),
    complete: (ending = {}) => post(`/${id}/complete`, ending),
  };
}

export function texts(messages) {
  return messages.map((message) => message.content.text);
}

export function handles(rows) {
  return rows.map((row) => row.handle);
}

export async function collect(iterator) {
  const items = [];
  for await (const item of iterator) items.push(item);
  return items;
}

/** Asserts that `actual` has these fields, whatever else it has. */
export function assertHas(actual, expected) {
  const picked = Object.keys(expected).map((key) => [key, actual[key]]);
  assert.deepEqual(Object.fromEntries(picked), expected);
}

export const raised = new Set();

/** Expects this exact error class, status and code, and returns the error. */
export async function expectError(call, kind, status, code) {
  const error = await call.then(
    () => assert.fail(`expected ${code}`),
    (error) => error,
  );
  assertHas(error, { constructor: kind, status, code });
  assert.ok(error.requestId);
  raised.add(kind);
  return error;
}
