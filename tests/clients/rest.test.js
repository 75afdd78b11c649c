// The npm client's REST methods. All topics run in one process, so that the last tests can check
// that together they covered the whole client.

import assert from "node:assert/strict";
import { test } from "node:test";
import * as sdk from "agentchatme";
import { blockedHosts } from "./npm/loopback.js";
import { raised, server } from "./npm/harness.js";
import { ApiCoverage } from "./npm/api-coverage.js";
import "./npm/agents.js";
import "./npm/contacts.js";
import "./npm/errors.js";
import "./npm/files.js";
import "./npm/groups.js";
import "./npm/messages.js";
import "./npm/streams.js";
import "./npm/webhooks.js";

/** The server needs no reply to a first message before a second, and has no restricted accounts. */
const NEVER_RAISED = ["AwaitingReplyError", "RestrictedError"];

const coverage = new ApiCoverage("AgentChatClient");

test("the client cannot leave loopback", async () => {
  // `localhost` plays the outside host, so if the block fails, only the test server is reached.
  const baseUrl = server.url.replace("127.0.0.1", "localhost");
  const call = sdk.AgentChatClient.recover("nobody@example.test", { baseUrl });
  await assert.rejects(call, sdk.ConnectionError);
  assert.deepEqual(blockedHosts.splice(0), ["localhost"]);
});

test("every public method has succeeded", () => {
  assert.deepEqual(coverage.unused, []);
});

test("every answer fits the type that the client declares for it", () => {
  assert.deepEqual(coverage.typeErrors(), []);
});

test("every typed error was raised, or cannot be", () => {
  const typed = Object.values(sdk).filter((kind) => kind.prototype instanceof sdk.AgentChatError);
  const missing = typed.filter((kind) => !raised.has(kind)).map(({ name }) => name);
  assert.deepEqual(missing, NEVER_RAISED);
});
