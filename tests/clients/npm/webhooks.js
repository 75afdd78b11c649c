// Webhooks, and the client's check of their signatures.

import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { test } from "node:test";
import { NotFoundError, ValidationError, verifyWebhook } from "agentchatme";
import { TIMEOUT_MS, assertHas, newAgent, ownServer, expectError, send } from "./harness.js";

/** Bob, with a webhook to a receiver on loopback, and Alice to write to him. */
async function withWebhook(t) {
  const on = await ownServer(t, "--webhook-allow-private");
  const [alice, bob] = await Promise.all([newAgent("alice", { on }), newAgent("bob", { on })]);
  const receiver = createServer().listen(0, "127.0.0.1");
  t.after(() => receiver.close().closeAllConnections());
  await once(receiver, "listening");
  const url = `http://127.0.0.1:${receiver.address().port}/hook`;
  const { secret, ...webhook } = await bob.createWebhook({ url, events: ["message.new"] });
  return { alice, bob, receiver, url, secret, webhook };
}

async function nextCall(receiver) {
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const [request, response] = await once(receiver, "request", { signal });
  const payload = await buffer(request);
  response.end();
  return { payload, signature: request.headers["agentchat-signature"] };
}

test("a webhook is made, read and deleted, and shows its secret once", async (t) => {
  const { alice, bob, url, secret, webhook } = await withWebhook(t);
  assert.match(secret, /^whsec_/);
  assertHas(webhook, { url, events: ["message.new"], active: true });
  assert.deepEqual(await bob.getWebhook(webhook.id), webhook);
  assert.deepEqual(await bob.listWebhooks(), { webhooks: [webhook] });
  await expectError(alice.getWebhook(webhook.id), NotFoundError, 404, "NOT_FOUND");
  await expectError(
    bob.createWebhook({ url, events: [] }),
    ValidationError,
    400,
    "VALIDATION_ERROR",
  );

  await bob.deleteWebhook(webhook.id);
  assert.deepEqual(await bob.listWebhooks(), { webhooks: [] });
});

test("verifyWebhook accepts a real call, and no other body", async (t) => {
  const { alice, bob, receiver, secret } = await withWebhook(t);
  const text = "Grüße, 世界 🌍: pay 10";
  const [call, { id }] = await Promise.all([nextCall(receiver), send(alice, bob, text)]);
  const { event, data } = await verifyWebhook({ ...call, secret });
  assert.equal(event, "message.new");
  assertHas(data, { id, sender: alice.handle, content: { text } });

  const payload = String(call.payload).replace("pay 10", "pay 99");
  await assert.rejects(verifyWebhook({ ...call, payload, secret }), { reason: "bad_signature" });
});
