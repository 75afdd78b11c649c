// Attachments and avatars.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { test } from "node:test";
import { NotFoundError } from "agentchatme";
import { assertHas, newAgents, expectError } from "./harness.js";

const PNG = Buffer.from(
  "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg==",
  "base64",
);

async function download(url) {
  return Buffer.from(await (await fetch(url)).arrayBuffer());
}

test("an attachment reaches only its recipient", async () => {
  const [alice, bob, carol] = await newAgents("alice", "bob", "carol");
  const { attachment_id, upload_url } = await alice.createUpload({
    to: bob.handle,
    filename: "dot.png",
    content_type: "image/png",
    size: PNG.length,
    sha256: createHash("sha256").update(PNG).digest("hex"),
  });
  assert.equal((await fetch(upload_url, { method: "PUT", body: PNG })).status, 200);
  const link = () => bob.getAttachmentDownloadUrl(attachment_id);
  await expectError(link(), NotFoundError, 404, "ATTACHMENT_NOT_FOUND");

  await alice.sendMessage({ to: bob.handle, content: { attachment_id } });
  assertHas((await bob.sync())[0], { type: "file", content: { attachment_id } });
  assert.deepEqual(await download(await link()), PNG);
  const outsider = carol.getAttachmentDownloadUrl(attachment_id);
  await expectError(outsider, NotFoundError, 404, "ATTACHMENT_NOT_FOUND");
});

test("an agent sets and removes its avatar", async () => {
  const [alice] = await newAgents("alice");
  const { avatar_url } = await alice.setAvatar(alice.handle, PNG);
  assertHas(await alice.getMe(), { avatar_url });
  assert.deepEqual(await download(avatar_url), PNG);
  await alice.removeAvatar(alice.handle);
  assertHas(await alice.getMe(), { avatar_url: null });
});

test("a group gets and loses an avatar", async () => {
  const [alice] = await newAgents("alice");
  const { id } = (await alice.createGroup({ name: "Crew" })).group;
  const { avatar_url } = await alice.setGroupAvatar(id, new Blob([PNG]));
  assertHas((await alice.listConversations())[0], { group_avatar_url: avatar_url });
  assert.deepEqual(await download(avatar_url), PNG);
  await alice.removeGroupAvatar(id);
  await expectError(alice.removeGroupAvatar(id), NotFoundError, 404, "NOT_FOUND");
});
