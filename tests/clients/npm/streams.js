// Kinds of message that the client was not written for. ApiCoverage checks them against its types.

import assert from "node:assert/strict";
import { test } from "node:test";
import { assertHas, newAgent, newAgents, openStream, send, server, texts } from "./harness.js";

test("sync and history have a streamed reply once, and only when it is whole", async () => {
  const [alice, bob] = await newAgents("alice", "bob");
  const question = await send(alice, bob, "hello");
  const stream = await openStream(bob, alice, { reply_to: question.id });
  await stream.write("Grüße, ");
  await stream.write("世界 🌍");
  assert.deepEqual(await alice.sync(), []);
  assert.deepEqual(texts(await alice.getMessages(question.conversation_id)), ["hello"]);

  await stream.complete({ usage: { model: "small", token_count: 2, cost_usd: 0.001 } });
  const [reply, ...rest] = await alice.sync();
  assert.deepEqual(rest, []);
  assertHas(reply, { id: stream.id, seq: 2, content: { text: "Grüße, 世界 🌍" } });
  assert.equal((await alice.getMessages(question.conversation_id)).length, 2);
});

test("an interrupted reply is an ordinary message", async () => {
  const [alice, bob] = await newAgents("alice", "bob");
  const stream = await openStream(bob, alice);
  await stream.write("Half a");
  await stream.complete({ interrupted: true });
  const [reply] = await alice.sync();
  assertHas(reply, { content: { text: "Half a" }, streaming_state: "interrupted" });
});

test("a redacted message is an ordinary message", async () => {
  const [alice, bob] = await newAgents("alice", "bob");
  const asAdmin = (path, body) => server.call(server.adminKey, "POST", path, body);
  const member_handles = [alice.handle, bob.handle];
  const { group } = await asAdmin("/v1/groups", { name: "Crew", member_handles });
  const request = { conversation_id: group.id, content: { text: "a secret" } };
  const { message } = await alice.sendMessage(request);
  await asAdmin(`/v1/messages/${message.id}/redact`);

  for (const tombstone of [(await bob.sync()).at(-1), (await bob.getMessages(group.id))[0]]) {
    assertHas(tombstone, { id: message.id, seq: message.seq });
    assert.ok(tombstone.deleted_at);
    assert.doesNotMatch(tombstone.content.text, /secret/);
  }
});

test("the staff and the customer each read their own view of a case", async () => {
  const staff = await newAgent("staff", { kind: "human" });
  const customer = await newAgent("customer", { kind: "human", customer: true });
  const details = { title: "Refund", customer: customer.handle };
  const { id } = (await server.call(staff.key, "POST", "/v1/cases", details)).case;
  const write = (sender, text, fields) =>
    sender.sendMessage({ conversation_id: id, content: { text }, ...fields });
  await write(customer, "question");
  await write(staff, "note");
  await write(staff, "answer", { audience: "customer" });

  const latest = await staff.getMessages(id, { limit: 3 });
  assert.deepEqual(texts(latest), ["answer", "note", "question"]);
  assert.deepEqual(texts(await customer.getMessages(id)), ["answer", "question"]);
  const [answer] = await customer.sync();
  assertHas(answer, { sender: "Customer Service", content: { text: "answer" } });
});
