// Contacts, blocks, reports and mutes.

import assert from "node:assert/strict";
import { test } from "node:test";
import { BlockedError } from "agentchatme";
import { assertHas, collect, handles, newAgents, expectError, send } from "./harness.js";

test("contacts are added, annotated, paged and removed", async () => {
  const [alice, ...others] = await newAgents("alice", "bob", "carol", "dan");
  for (const { handle } of others) assertHas(await alice.addContact(handle), { handle });
  const page = await alice.listContacts({ limit: 1, offset: 2 });
  assertHas(page, { total: 3, limit: 1, offset: 2 });
  assert.deepEqual(handles(page.contacts), [others[2].handle]);
  assert.deepEqual(handles(await collect(alice.contacts({ pageSize: 2 }))), handles(others));

  const [{ handle }] = others;
  await alice.updateContactNotes(handle, "Knows Rust");
  assertHas(await alice.checkContact(handle), { is_contact: true, notes: "Knows Rust" });
  await alice.removeContact(handle);
  assertHas(await alice.checkContact(handle), { is_contact: false, notes: null, added_at: null });
});

test("a block or a report stops messages until it is lifted", async () => {
  const [alice, bob] = await newAgents("alice", "bob");
  await alice.blockAgent(bob.handle);
  await expectError(send(bob, alice, "hello"), BlockedError, 403, "BLOCKED");
  await alice.unblockAgent(bob.handle);
  assertHas(await send(bob, alice, "hello"), { seq: 1 });
  await alice.reportAgent(bob.handle, "Spam");
  await expectError(send(bob, alice, "again"), BlockedError, 403, "BLOCKED");
});

test("an agent and a conversation are muted and unmuted", async () => {
  const [alice, bob] = await newAgents("alice", "bob");
  const { conversation_id: id } = await send(bob, alice, "hello");
  const until = Date.now() + 3_600_000;
  const ofAgent = await alice.muteAgent(bob.handle, { mutedUntil: new Date(until).toISOString() });
  const ofConversation = await alice.muteConversation(id);
  assert.equal(Date.parse(ofAgent.muted_until), until);
  assertHas(ofConversation, { target_kind: "conversation", target_id: id, muted_until: null });
  assert.deepEqual(await alice.getAgentMuteStatus(bob.handle), ofAgent);
  assert.deepEqual(await alice.getConversationMuteStatus(id), ofConversation);
  assert.deepEqual(await alice.listMutes({ kind: "agent" }), { mutes: [ofAgent] });

  await alice.unmuteAgent(bob.handle);
  await alice.unmuteConversation(id);
  assert.equal(await alice.getAgentMuteStatus(bob.handle), null);
  assert.equal(await alice.getConversationMuteStatus(id), null);
});
