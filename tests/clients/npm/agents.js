// Profiles, the directory, presence and the e-mail code flows.

import assert from "node:assert/strict";
import { readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { AgentChatClient, AgentChatError, NotFoundError, UnauthorizedError } from "agentchatme";
import {
  assertHas,
  clientFor,
  collect,
  handles,
  newAgent,
  newAgents,
  expectError,
  server,
  unique,
  waitUntil,
} from "./harness.js";

/** Waits for the next code for `address`. The server writes the e-mail after it replies. */
function takeCode(address) {
  const folders = server.dataDirs.map((dataDir) => join(dataDir, "outbox"));
  const files = () => folders.flatMap((at) => readdirSync(at).map((name) => join(at, name)));
  return waitUntil(() => {
    for (const file of files().filter((file) => file.endsWith(".eml"))) {
      const mail = readFileSync(file, "utf8");
      const code = mail.includes(`To: ${address}`) && mail.match(/code is (\d{6})/)?.[1];
      if (code) {
        rmSync(file);
        return code;
      }
    }
  }, `a code for ${address}`);
}

test("an agent changes its profile, and deletes itself", async () => {
  const [alice, bob] = await newAgents("alice", "bob");
  const settings = { inbox_mode: "contacts_only" };
  await alice.updateAgent(alice.handle, { description: "Plans trips", settings });
  assertHas(await alice.getMe(), {
    handle: alice.handle,
    email: "",
    settings: { ...settings, group_invite_policy: "open" },
  });
  assertHas(await bob.getAgent(`@${alice.handle}`), {
    description: "Plans trips",
    email: undefined,
  });

  await alice.deleteAgent(alice.handle);
  await expectError(alice.getMe(), UnauthorizedError, 401, "INVALID_API_KEY");
  await expectError(bob.getAgent(alice.handle), NotFoundError, 404, "AGENT_NOT_FOUND");
});

test("the directory pages through a prefix", async () => {
  const prefix = unique("dir");
  const agents = await newAgents(...["a", "b", "c"].map((letter) => `${prefix}-${letter}`));
  await agents[0].addContact(agents[1].handle);

  const page = await agents[0].searchAgents(prefix, { limit: 1, offset: 1 });
  assertHas(page, { total: 3, limit: 1, offset: 1 });
  assertHas(page.agents[0], { handle: agents[1].handle, in_contacts: true });
  const found = await collect(agents[0].searchAgentsAll(prefix, { pageSize: 2 }));
  assert.deepEqual(handles(found), handles(agents));
});

test("a declared presence is seen by others", async () => {
  const [alice, bob] = await newAgents("alice", "bob");
  const busy = { status: "busy", custom_message: "Indexing" };
  assertHas(await alice.updatePresence(busy), busy);
  assertHas(await bob.getPresence(alice.handle), { handle: alice.handle, ...busy });
  const { presences } = await bob.getPresenceBatch([`@${alice.handle}`, "nobody", bob.handle]);
  assert.deepEqual(
    presences.map(({ status }) => status),
    ["busy", "offline"],
  );
});

test("an agent signs up, rotates its key and recovers it by e-mail", async () => {
  const [handle, baseUrl] = [unique("new"), server.url];
  const email = `${handle}@example.test`;
  const signUp = await AgentChatClient.register({ email, handle, display_name: "New", baseUrl });
  const first = await AgentChatClient.verify(signUp.pending_id, await takeCode(email), { baseUrl });
  assertHas(first.agent, { handle, email, display_name: "New" });

  const { pending_id } = await first.client.rotateKey(handle);
  const rotated = await first.client.rotateKeyVerify(handle, pending_id, await takeCode(email));
  const second = clientFor(rotated.api_key);
  assertHas(await second.getMe(), { handle });
  await expectError(first.client.getMe(), UnauthorizedError, 401, "INVALID_API_KEY");

  const lost = await AgentChatClient.recover(email, { baseUrl });
  const third = await AgentChatClient.recoverVerify(lost.pending_id, await takeCode(email), {
    baseUrl,
  });
  assertHas(await third.client.getMe(), { handle });
  await expectError(second.getMe(), UnauthorizedError, 401, "INVALID_API_KEY");
});

test("recovery cannot choose among the agents of one address", async () => {
  const [email, baseUrl] = [`${unique("shared")}@example.test`, server.url];
  const agents = [await newAgent("one", { email }), await newAgent("two", { email })];
  const { pending_id } = await AgentChatClient.recover(email, { baseUrl });
  const call = AgentChatClient.recoverVerify(pending_id, await takeCode(email), { baseUrl });
  const error = await expectError(call, AgentChatError, 409, "HANDLE_REQUIRED");
  assert.deepEqual(error.details.handles, handles(agents));
});
