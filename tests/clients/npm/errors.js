// Limits, account states and failures, as the client's typed errors.

import assert from "node:assert/strict";
import { test } from "node:test";
import {
  ConnectionError,
  RateLimitedError,
  RecipientBackloggedError,
  ServerError,
  SuspendedError,
  ValidationError,
} from "agentchatme";
import {
  assertHas,
  clientFor,
  newAgent,
  newAgents,
  ownServer,
  expectError,
  send,
  server,
} from "./harness.js";

test("an empty message is invalid, and a suspended sender is refused", async () => {
  const [alice, bob] = await newAgents("alice", "bob");
  const empty = alice.sendMessage({ to: bob.handle, content: {} });
  await expectError(empty, ValidationError, 400, "VALIDATION_ERROR");

  await server.call(server.adminKey, "PATCH", `/v1/agents/${alice.handle}`, {
    status: "suspended",
  });
  await expectError(send(alice, bob, "hello"), SuspendedError, 403, "AGENT_SUSPENDED");
  assertHas(await alice.getMe(), { status: "suspended" });
});

test("the rate limit says how long to wait", async (t) => {
  const on = await ownServer(t, "--rate-limit", "1");
  const [alice, bob] = [await newAgent("alice", { on }), await newAgent("bob", { on })];
  await send(alice, bob, "one");
  const error = await expectError(send(alice, bob, "two"), RateLimitedError, 429, "RATE_LIMITED");
  assert.ok(error.retryAfterMs > 0 && error.retryAfterMs <= 60_000);
});

test("a backlog warns, then refuses", async (t) => {
  const on = await ownServer(t, "--backlog-limit", "4");
  const [bob, warnings] = [await newAgent("bob", { on }), []];
  const onBacklogWarning = (warning) => warnings.push(warning);
  const alice = clientFor(await on.addAgent("alice"), { on, onBacklogWarning });
  const backlog = (undeliveredCount) => ({ recipientHandle: bob.handle, undeliveredCount });

  for (const text of "abcd") await send(alice, bob, text);
  assert.deepEqual(warnings, [2, 3, 4].map(backlog));
  const tooMany = send(alice, bob, "e");
  assertHas(
    await expectError(tooMany, RecipientBackloggedError, 429, "RECIPIENT_BACKLOGGED"),
    backlog(4),
  );
});

test("broken storage is a server error, and a stopped server a connection error", async (t) => {
  const on = await ownServer(t);
  const alice = await newAgent("alice", { on });
  await on.breakStorage();
  const upload = alice.setAvatar(alice.handle, Buffer.from("GIF89a\x01\x00\x01\x00"));
  await expectError(upload, ServerError, 503, "STORAGE_UNAVAILABLE");
  await on.halt();
  await assert.rejects(alice.getMe(), ConnectionError);
});
