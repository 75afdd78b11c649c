// Direct messages and their conversations.

import assert from "node:assert/strict";
import { test } from "node:test";
import { renderMessageContext } from "agentchatme";
import { assertHas, handles, newAgents, send, texts } from "./harness.js";

async function conversationOf(...lines) {
  const [alice, bob] = await newAgents("alice", "bob");
  const sent = [];
  for (const line of lines) sent.push(await send(alice, bob, line));
  return { alice, bob, sent, id: sent[0].conversation_id };
}

test("a message arrives once, as it was sent", async () => {
  const [alice, bob] = await newAgents("alice", "bob");
  const content = { text: "Grüße 👋", data: { tags: ["a", null] } };
  const request = { to: bob.handle, client_msg_id: "job-1", content, metadata: { trace: "t1" } };
  const { message, backlogWarning } = await alice.sendMessage(request);
  assert.equal(backlogWarning, null);
  assert.equal((await alice.sendMessage(request)).message.id, message.id);

  const [got, ...rest] = await bob.sync();
  assert.deepEqual(rest, []);
  assertHas(got, { id: message.id, seq: 1, content, metadata: { trace: "t1" } });
  assert.equal(renderMessageContext(got).split("\n")[0], `From: alice (@${alice.handle})`);
});

test("content may carry a `type`, as in the client's own examples", async () => {
  const [alice, bob] = await newAgents("alice", "bob");
  await alice.sendMessage({ to: bob.handle, content: { type: "text", text: "hello" } });
  assert.deepEqual(texts(await bob.sync()), ["hello"]);
});

test("sync pages forward, and an ack confirms a prefix", async () => {
  const { bob } = await conversationOf("a", "b", "c");
  const page = await bob.sync({ limit: 2 });
  const cursor = page.at(-1).delivery_id;
  assert.deepEqual(texts(page), ["a", "b"]);
  assert.deepEqual(texts(await bob.sync({ after: cursor })), ["c"]);
  assert.deepEqual(await bob.syncAck(cursor), { acked: 2 });
  assert.deepEqual(texts(await bob.sync({ limit: 500 })), ["c"]);
});

test("history pages by each cursor, and leaves out what the caller hid", async () => {
  const { alice, bob, sent, id } = await conversationOf("a", "b", "c", "d");
  const page = async (options) => texts(await bob.getMessages(id, options)).join("");
  assert.equal(await page({ limit: 2 }), "dc");
  assert.equal(await page({ beforeSeq: 3 }), "ba");
  assert.equal(await page({ afterSeq: 2 }), "cd");
  assert.equal(await page({ aroundMessageId: sent[2].id, limit: 2 }), "cb");

  await bob.deleteMessage(sent[1].id);
  assert.equal(await page(), "dca");
  assert.equal((await alice.getMessages(id)).length, 4);
});

test("marking a message as read marks earlier ones too, in the context and the list", async () => {
  const { alice, bob, sent, id } = await conversationOf("a", "b", "c", "d");
  await bob.addContact(alice.handle);
  await bob.updateContactNotes(alice.handle, "Met at work");
  await bob.markAsRead(sent[1].id);

  const context = await bob.getConversationContext(id);
  assertHas(context, { group: null, unread: { count: 2, oldest_seq: 3, newest_seq: 4 } });
  assertHas(context.counterparty, { handle: alice.handle });
  assertHas(context.relationship, { is_contact: true, note: "Met at work" });
  const [row] = await bob.listConversations();
  assertHas(row, { id, unread_count: 2, last_message_preview: "d", last_message_is_own: false });
  assert.deepEqual(handles(row.participants), [alice.handle]);
});

test("a hidden conversation returns with its next message", async () => {
  const { alice, bob, id } = await conversationOf("a", "b");
  await bob.hideConversation(id);
  assert.deepEqual(await bob.listConversations(), []);
  await send(alice, bob, "c");
  assertHas((await bob.listConversations({ limit: 1 }))[0], { id, unread_count: 1 });
  assert.deepEqual(await bob.listConversations({ offset: 1 }), []);
});

test("the participant of a direct conversation is the other side", async () => {
  const { alice, bob, id } = await conversationOf("hello");
  assert.deepEqual(handles(await alice.getConversationParticipants(id)), [bob.handle]);
});
