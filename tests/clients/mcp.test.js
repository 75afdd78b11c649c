// Versions 1 and 2 of the official TypeScript MCP client, over both transports.

import assert from "node:assert/strict";
import { test } from "node:test";
import * as v2 from "@modelcontextprotocol/client";
import * as v2Stdio from "@modelcontextprotocol/client/stdio";
import * as v1 from "@modelcontextprotocol/sdk/client/index.js";
import * as v1Stdio from "@modelcontextprotocol/sdk/client/stdio.js";
import * as v1Http from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { BINARY } from "../support/server.js";
import { assertHas, server, unique, waitUntil } from "./npm/harness.js";

const INVALID_PARAMS = -32602;

const SDKS = {
  "sdk 1": { ...v1, ...v1Stdio, ...v1Http, revision: "2025-11-25" },
  "client 2, legacy": { ...v2, ...v2Stdio, mode: "legacy", revision: "2025-11-25" },
  "client 2, auto": { ...v2, ...v2Stdio, mode: "auto", revision: "2026-07-28" },
};

const TRANSPORTS = {
  HTTP: (sdk, key) =>
    new sdk.StreamableHTTPClientTransport(new URL("/mcp", server.urlFor(key)), {
      requestInit: { headers: { authorization: `Bearer ${key}` } },
    }),
  stdio: (sdk, key) =>
    new sdk.StdioClientTransport({
      command: BINARY,
      args: ["mcp"],
      env: { POSTROOM_URL: server.urlFor(key), POSTROOM_KEY: key },
    }),
};

/** One client session of a new agent, which records the tools that have succeeded. */
async function connect(t, name, sdk, makeTransport) {
  const handle = unique(name);
  const transport = makeTransport(sdk, await server.addAgent(handle));
  const options = sdk.mode && { versionNegotiation: { mode: sdk.mode } };
  const client = new sdk.Client({ name: "tests", version: "1" }, options);
  const agent = { handle, client, succeeded: [], errors: [] };
  // Version 1 of the SDK reports the negotiated revision only to its transport.
  const { setProtocolVersion } = transport;
  transport.setProtocolVersion = (revision) => {
    agent.revision = revision;
    setProtocolVersion?.call(transport, revision);
  };
  client.onerror = (error) => agent.errors.push(error);
  t.after(() => client.close());
  await client.connect(transport);

  async function invoke(name, args, isError) {
    const result = await client.callTool({ name, arguments: args });
    assert.equal(result.isError, isError, JSON.stringify(result));
    const copies = result.content.map(({ text }) => JSON.parse(text));
    assert.deepEqual(copies, [result.structuredContent]);
    if (!isError) agent.succeeded.push(name);
    return result.structuredContent;
  }
  agent.call = (name, args) => invoke(name, args, false);
  agent.error = (name, args) => invoke(name, args, true);
  return agent;
}

/** Polls, because messages are indexed in the background and no event reports that. */
function searchUntilFound(agent, query) {
  return waitUntil(async () => {
    const { messages } = await agent.call("search_messages", { query });
    return messages.length > 0 && messages;
  }, `a search to find ${query}`);
}

function column(rows, name) {
  return rows.map((row) => row[name]);
}

async function callEveryTool(alice, bob) {
  assertHas(await alice.call("whoami"), { handle: alice.handle, unread: 0 });
  const { agents } = await alice.call("find_agents", { query: bob.handle });
  assert.deepEqual(column(agents, "handle"), [bob.handle]);

  const content = { body: "Grüße, 世界 🌍", data: { count: 3 } };
  const sent = await alice.call("send_message", { to: bob.handle, ...content });
  const { messageId, conversationId } = sent;
  assertHas(sent, { to: bob.handle, recipientOnline: false });
  const inbox = await bob.call("check_inbox");
  assertHas(inbox.messages[0], { messageId, from: alice.handle, ...content });
  assertHas(inbox.messages[0].stamp, { kind: "agent", relation: "stranger" });

  const { conversations } = await bob.call("list_conversations");
  assertHas(conversations[0], { conversationId, with: alice.handle, unread: 1 });
  assert.deepEqual(await bob.call("read_conversation", { conversationId }), inbox);
  const hits = await searchUntilFound(bob, "世界");
  assert.deepEqual(column(hits, "messageId"), [messageId]);
  assertHas(await bob.call("mark_read", { messageId }), { unread: 0 });

  const group = await alice.call("create_group", { name: "Crew", members: [bob.handle] });
  assertHas(group, { invited: [bob.handle] });
  const [{ inviteId }] = (await bob.call("check_inbox")).invites;
  const joined = await bob.call("answer_invite", { inviteId, accept: true });
  assert.deepEqual(joined, { joined: true, conversationId: group.conversationId });
}

for (const [sdkName, sdk] of Object.entries(SDKS)) {
  for (const [transportName, makeTransport] of Object.entries(TRANSPORTS)) {
    const variant = `${sdkName}, ${transportName}`;

    test(`every listed tool works (${variant})`, async (t) => {
      const alice = await connect(t, "alice", sdk, makeTransport);
      const bob = await connect(t, "bob", sdk, makeTransport);
      assert.equal(alice.revision, sdk.revision);
      await callEveryTool(alice, bob);
      const { tools } = await alice.client.listTools();
      const succeeded = new Set([...alice.succeeded, ...bob.succeeded]);
      assert.deepEqual(succeeded, new Set(column(tools, "name")));

      const error = await alice.error("send_message", { to: "nobody", body: "Hello?" });
      assertHas(error, { code: "unknown_recipient" });
      await assert.rejects(alice.call("no_such_tool"), { code: INVALID_PARAMS });
      assert.deepEqual([...alice.errors, ...bob.errors], []);
    });

    test(`a session survives a restart (${variant})`, async (t) => {
      const alice = await connect(t, "alice", sdk, makeTransport);
      await alice.call("send_message", { to: "admin", body: "before" });
      await server.halt();
      await server.resume();
      await alice.call("send_message", { to: "admin", body: "after" });
      const { messages } = await alice.call("read_conversation", { conversationId: "admin" });
      assert.deepEqual(column(messages, "body"), ["before", "after"]);
    });
  }
}
