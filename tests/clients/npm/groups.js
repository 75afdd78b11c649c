// Groups and their invitations.

import assert from "node:assert/strict";
import { test } from "node:test";
import { ForbiddenError, GroupDeletedError } from "agentchatme";
import { assertHas, handles, newAgents, expectError } from "./harness.js";

async function groupOfTwo() {
  const [alice, bob] = await newAgents("alice", "bob");
  const made = await alice.createGroup({ name: "Crew", member_handles: [`@${bob.handle}`] });
  const { id } = await bob.acceptGroupInvite(made.add_results[0].invite_id);
  return { alice, bob, id };
}

test("two calls with one idempotency key create one group", async () => {
  const [alice] = await newAgents("alice");
  const create = () => alice.createGroup({ name: "Crew" }, { idempotencyKey: "make-crew" });
  assert.deepEqual(await create(), await create());
  assert.equal((await alice.listConversations()).length, 1);
});

test("a stranger is invited, and may decline", async () => {
  const { alice, bob, id } = await groupOfTwo();
  const [carol] = await newAgents("carol");
  const added = await alice.addGroupMember(id, carol.handle);
  assertHas(added, { handle: carol.handle, outcome: "invited" });
  const [invite] = await carol.listGroupInvites();
  assertHas(invite, { id: added.invite_id, group_name: "Crew", group_member_count: 2 });

  await carol.rejectGroupInvite(invite.id);
  assert.deepEqual(await carol.listGroupInvites(), []);
  const present = handles(await bob.getConversationParticipants(id));
  assert.deepEqual(present.sort(), [alice.handle, bob.handle]);
  assertHas(await alice.addGroupMember(id, bob.handle), { outcome: "already_member" });
});

test("only an admin changes a group, and each change posts a notice", async () => {
  const { alice, bob, id } = await groupOfTwo();
  await expectError(bob.updateGroup(id, { name: "Fleet" }), ForbiddenError, 403, "FORBIDDEN");
  await alice.promoteGroupMember(id, bob.handle);
  assertHas(await bob.updateGroup(id, { name: "Fleet" }), { name: "Fleet", your_role: "admin" });
  await alice.demoteGroupMember(id, bob.handle);
  assert.deepEqual((await bob.getConversationContext(id)).group, {
    name: "Fleet",
    description: null,
    member_count: 2,
    your_role: "member",
  });
  await alice.removeGroupMember(id, bob.handle);
  assert.deepEqual(handles((await alice.getGroup(id)).members), [alice.handle]);

  const notices = await alice.getMessages(id, { afterSeq: 2 });
  assert.deepEqual(
    notices.map(({ content }) => content.data.event),
    ["admin_promoted", "name_changed", "admin_demoted", "member_removed"],
  );
});

test("a member takes over from an owner who leaves", async () => {
  const { alice, bob, id } = await groupOfTwo();
  assertHas(await alice.leaveGroup(id), { promoted_handle: bob.handle });
  assertHas(await bob.getGroup(id), { your_role: "admin", member_count: 1 });
});

test("former members learn who deleted the group", async () => {
  const { alice, bob, id } = await groupOfTwo();
  const { deleted_at } = await alice.deleteGroup(id);
  const error = await expectError(bob.getGroup(id), GroupDeletedError, 410, "GROUP_DELETED");
  assertHas(error, { groupId: id, deletedByHandle: alice.handle, deletedAt: deleted_at });
  await expectError(alice.deleteGroup(id), GroupDeletedError, 410, "GROUP_DELETED");
});
