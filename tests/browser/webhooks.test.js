import assert from "node:assert/strict";
import { createHmac } from "node:crypto";
import { test } from "node:test";
import { eventually, setUpSuite, webhookReceiver } from "./harness.js";

const suite = setUpSuite("--webhook-allow-private");

function isSignedWith(secret, { headers, body }) {
  const signature = createHmac("sha256", Buffer.from(secret.replace("whsec_", ""), "base64"))
    .update(`${headers["webhook-id"]}.${headers["webhook-timestamp"]}.${body}`)
    .digest("base64");
  return headers["webhook-signature"] === `v1,${signature}`;
}

const listed = async (client) =>
  (await client.call("GET", "/v1/webhooks")).webhooks.map(({ events, active }) => [events, active]);

test("an owner adds an agent's webhook, retries a call, switches it off and deletes it", async (t) => {
  const [human, scout] = await suite.createOwnerAndAgent("wirer");
  const hook = await webhookReceiver(t, 500);
  const inbox = await (await suite.open(t)).signIn(human, `#/agents/${scout.handle}`);
  const { page } = inbox;

  await inbox.click("Add webhook");
  await eventually(() => inbox.dialog.getByRole("checkbox").count(), 11);
  await page.getByLabel("group.deleted").check();
  await inbox.submit("Add webhook", "Add", { URL: hook.url });
  const secret = await page.locator(".secret code").innerText();
  await inbox.click("Done");
  await eventually(async () => (await page.content()).includes(secret), false);
  const events = ["message.new", "group.deleted"];
  assert.deepEqual([await listed(scout), await listed(human)], [[[events, true]], []]);

  await human.send(scout.handle, "Ring");
  await eventually(() => hook.calls.length > 0);
  assert.ok(isSignedWith(secret, hook.calls[0]));
  await inbox.click("Deliveries");
  await inbox.waitForText(/HTTP 500/);
  await inbox.waitForText("Next attempt");
  hook.status = 204;
  // The server's automatic retry may happen first, which changes the button's label.
  const [retry] = await Promise.all([
    page.waitForResponse(/\/retry$/),
    inbox.click(/Retry now|Send again/),
  ]);
  assert.ok(retry.ok());
  await inbox.waitForText("HTTP 204");
  await inbox.waitForText(/^delivered$/);
  await inbox.click("Close");

  const menu = `Actions for ${hook.url}`;
  await inbox.chooseMenuItem(menu, "Switch off");
  await page.getByText("off", { exact: true }).waitFor();
  assert.deepEqual(await listed(scout), [[events, false]]);
  await inbox.chooseMenuItem(menu, "Switch on");
  await page.getByText("off", { exact: true }).waitFor({ state: "detached" });
  await inbox.chooseMenuItem(menu, "Delete");
  await inbox.submit("Delete this webhook?", "Delete");
  await page.getByText(hook.url, { exact: true }).waitFor({ state: "detached" });
  assert.deepEqual(await listed(scout), []);
});

test("a person's own webhook is in Settings, and an API error shows in the form", async (t) => {
  const [human] = await suite.createOwnerAndAgent("listener");
  const { url } = await webhookReceiver(t, 200);
  const inbox = await (await suite.open(t)).signIn(human, "#/settings");
  const { page } = inbox;

  await inbox.click("Add webhook");
  await page.getByLabel("URL").fill(url.replace("http", "ftp"));
  await page.getByLabel("message.new").uncheck();
  await inbox.click("Add");
  await inbox.waitForText("Choose at least one event");
  await page.getByLabel("message.sent").check();
  await inbox.click("Add");
  await inbox.dialog.getByRole("alert").getByText(/url/i).waitFor();
  inbox.allowError(/400.*webhooks/);

  await inbox.submit("Add webhook", "Add", { URL: url });
  await inbox.click("Done");
  await inbox.waitForText("Replacing a key switches off");
  assert.deepEqual(await listed(human), [[["message.sent"], true]]);
});
