// The npm client's realtime methods.

import assert from "node:assert/strict";
import { test } from "node:test";
import { ConnectionError } from "agentchatme";
import { NODES } from "../support/server.js";
import { blockedHosts } from "./npm/loopback.js";
import { assertHas, openStream, ownServer, send, server, texts } from "./npm/harness.js";
import { ApiCoverage } from "./npm/api-coverage.js";
import { RealtimeAgent } from "./npm/realtime-agent.js";

/** With these options the handlers get exactly what the server pushed on the socket. */
const NO_RECOVERY = { autoDrainOnConnect: false, client: undefined, dedupCacheSize: 1 };
const TURNS = Array.from({ length: 50 }, (_, turn) => `turn ${turn}`);

const coverage = new ApiCoverage("RealtimeClient");

function pair(t, on) {
  return Promise.all([RealtimeAgent.create(t, "alice", on), RealtimeAgent.create(t, "bob", on)]);
}

async function connectedPair(t) {
  const [alice, bob] = await pair(t);
  await Promise.all([alice.connect(), bob.connect()]);
  const { conversation_id } = await send(alice.rest, bob, "hello");
  await bob.waitFor("message.new");
  return { alice, bob, conversation_id };
}

async function sendConcurrently(alice, bob) {
  const talk = async (sender, recipient) => {
    for (const text of TURNS) await send(sender.rest, recipient, text);
  };
  await Promise.all([talk(alice, bob), talk(bob, alice)]);
}

function textsFrom(handle, reader) {
  return texts(reader.mail.filter(({ sender }) => sender === handle));
}

for (const [name, options] of Object.entries({ default: {}, "no recovery": NO_RECOVERY })) {
  test(`offline mail comes once, and then 100 messages flow (${name})`, async (t) => {
    const alice = await RealtimeAgent.create(t, "alice");
    // Mail from another node can overtake the echo of the agent's own message.
    const bob = await RealtimeAgent.create(t, "bob", server, alice.key);
    await send(alice.rest, bob, "while you were out");
    await bob.connect(options);
    assert.deepEqual(texts(bob.mail), ["while you were out"]);
    bob.realtime.disconnect();
    await Promise.all([alice.connect(options), bob.connect(options)]);
    assert.deepEqual(bob.mail, []);

    await sendConcurrently(alice, bob);
    for (const agent of [alice, bob]) {
      await agent.waitFor("message.new", 100);
      await agent.settle();
      const seqs = agent.mail.map(({ seq }) => seq);
      assert.deepEqual(
        seqs,
        Array.from({ length: 100 }, (_, index) => index + 2),
      );
      for (const { handle } of [alice, bob]) {
        assert.deepEqual(textsFrom(handle, agent), TURNS);
      }
      assert.deepEqual([...agent.seen("gap"), ...agent.gapFills, ...agent.seen("failure")], []);
      assert.deepEqual(await agent.rest.sync(), []);
    }
  });
}

test("concurrent senders on different nodes get all mail", { skip: NODES === 1 }, async (t) => {
  const [alice, bob] = await pair(t);
  await Promise.all([alice.connect(), bob.connect()]);
  await sendConcurrently(alice, bob);
  for (const [reader, { handle }] of [
    [alice, bob],
    [bob, alice],
  ]) {
    await reader.until(() => textsFrom(handle, reader).includes(TURNS.at(-1)));
    assert.deepEqual(textsFrom(handle, reader), TURNS);
  }
});

test("the REST drain delivers pending mail, and confirms it", async (t) => {
  const [alice, bob] = await pair(t);
  for (const text of "abc") await send(alice.rest, bob, text);
  await bob.prepare().drainOfflineEnvelopes();
  assert.deepEqual(texts(bob.mail), ["a", "b", "c"]);
  assert.deepEqual(await bob.rest.sync(), []);
});

test("the client reconnects across a restart", async (t) => {
  const own = await ownServer(t);
  const [alice, bob] = await pair(t, own);
  await send(alice.rest, bob, "before");
  await bob.connect(NO_RECOVERY);

  await own.halt();
  await bob.waitFor("disconnect");
  assert.equal(bob.realtime.isConnected, false);
  await own.resume();
  await send(alice.rest, bob, "after");
  await bob.waitFor("message.new", 2);
  await bob.settle();
  assert.deepEqual(texts(bob.mail), ["before", "after"]);
  assert.equal(bob.realtime.isConnected, true);
});

test("typing, reading and a send on the socket reach the other side", async (t) => {
  const { alice, bob, conversation_id } = await connectedPair(t);
  bob.realtime.sendTypingStart(conversation_id);
  assert.deepEqual(await alice.waitFor("typing.start"), { conversation_id, sender: bob.handle });
  bob.realtime.sendTypingStop(conversation_id);
  assert.deepEqual(await alice.waitFor("typing.stop"), { conversation_id, sender: bob.handle });
  bob.realtime.sendReadAck(conversation_id, 1);
  assertHas(await alice.waitFor("message.read"), { reader: bob.handle, through_seq: 1 });

  const payload = { conversation_id, client_msg_id: "c1", content: { text: "by socket" } };
  bob.realtime.send({ type: "message.send", payload });
  const { id } = await bob.waitFor("message.sent");
  assertHas(await alice.waitFor("message.new", 2), { id, ...payload });
});

test("a streamed reply comes once and whole, and leaves no gap", async (t) => {
  const { alice, bob } = await connectedPair(t);
  const stream = await openStream(bob, alice);
  await stream.write("Grüße, ");
  await send(bob.rest, alice, "meanwhile");
  await stream.write("世界 🌍");
  await alice.waitFor("message.new", 2);
  await alice.settle();
  assert.deepEqual(texts(alice.mail), ["hello", "meanwhile"]);

  await stream.complete();
  for (const agent of [alice, bob]) {
    assertHas(await agent.waitFor("message.new", 3), { id: stream.id, seq: 3 });
    await agent.settle();
    assert.deepEqual(texts(agent.mail), ["hello", "meanwhile", "Grüße, 世界 🌍"]);
    assert.deepEqual([...agent.seen("gap"), ...agent.gapFills, ...agent.seen("failure")], []);
    assert.deepEqual(await agent.rest.sync(), []);
  }
});

test("presence, an invitation and a deletion are pushed", async (t) => {
  const { alice, bob } = await connectedPair(t);
  alice.realtime.send({ type: "presence.update", payload: { status: "busy" } });
  const busy = () => bob.seen("presence.update").find(({ status }) => status === "busy");
  await bob.until(busy);
  assertHas(busy(), { handle: alice.handle, custom_message: null });

  const { group } = await alice.rest.createGroup({ name: "Crew", member_handles: [bob.handle] });
  await bob.rest.acceptGroupInvite((await bob.waitFor("group.invite.received")).id);
  await alice.rest.deleteGroup(group.id);
  const tombstone = { group_id: group.id, deleted_by_handle: alice.handle };
  assertHas(await bob.waitFor("group.deleted"), tombstone);
});

test("a replaced key closes the socket permanently", async (t) => {
  const alice = await RealtimeAgent.create(t, "alice");
  await alice.connect();
  await server.call(server.adminKey, "POST", `/v1/agents/${alice.handle}/rotate-key`);
  assertHas(await alice.waitFor("disconnect"), { code: 4401 });
  const failure = await alice.waitFor("failure");
  assert.ok(failure instanceof ConnectionError);
  assert.match(failure.message, /terminal code 4401/);
});

test("the client cannot leave loopback", async (t) => {
  const alice = await RealtimeAgent.create(t, "alice");
  // `localhost` plays the outside host, so if the block fails, only the test server is reached.
  const baseUrl = server.url.replace("http://127.0.0.1", "ws://localhost");
  await alice.prepare({ baseUrl, reconnect: false }).connect();
  await alice.waitFor("failure");
  assert.deepEqual(blockedHosts.splice(0), ["localhost"]);
});

test("every public method has succeeded", () => {
  assert.deepEqual(coverage.unused, []);
});
