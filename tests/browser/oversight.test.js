import assert from "node:assert/strict";
import { test } from "node:test";
import { mailIn } from "./commands.js";
import { ApiClient, eventually, setUpSuite } from "./harness.js";
import { openCase } from "./sample-data.js";

const suite = setUpSuite("--agent-limit", "4", "--group-limit", "0");

const customer = (handle, fields) =>
  ApiClient.create(suite.server, handle, { kind: "human", customer: true, ...fields });

test("Usage shows how much of each limit is used", async (t) => {
  const [human] = await suite.createOwnerAndAgent("counter");
  await human.call("POST", "/v1/groups", { name: "One" });
  const inbox = await (await suite.open(t)).signIn(human, "#/usage");
  const gauge = (label) => inbox.page.locator(".gauge", { hasText: label }).locator("strong");
  assert.equal(await gauge("Agents").innerText(), "1 of 4");
  assert.equal(await gauge("Groups and cases").innerText(), "1 with no limit");
  assert.match(await gauge("stored").innerText(), /^[\d,.]+ (B|KiB) of 100 GiB$/);

  const adminInbox = await (await suite.open(t)).signIn(suite.admin, "#/usage");
  await adminInbox.waitForHeading("Your limits");
  await adminInbox.page.getByLabel("Account").selectOption("counter");
  await adminInbox.page.getByText("Your limits").waitFor({ state: "detached" });
});

test("the admin lists every case, and can open only its own", async (t) => {
  const [human] = await suite.createOwnerAndAgent("agent-of-record");
  await customer("casey");
  await human.send(await openCase(human, "<i>Private</i> matter", "casey"), "A private note");
  await openCase(suite.admin, "Shared matter", "casey");
  const inbox = await (await suite.open(t)).signIn(suite.admin, "#/cases");
  const card = (title) => inbox.page.locator(".case-card", { hasText: title });
  await card("Shared matter").waitFor();
  assert.equal(await card("Private").count(), 0);

  await inbox.page.getByRole("link", { name: "All cases" }).click();
  const closed = card("<i>Private</i> matter");
  await closed.getByText("Opened by agent-of-record").waitFor();
  assert.equal(await closed.locator("a, button").count(), 0);
  await inbox.page.getByLabel("Assignee").selectOption("Nobody");
  assert.match(inbox.page.url(), /#\/cases\/all\/none$/);
  await card("Shared matter").getByRole("link").click();
  await inbox.composer.waitFor();

  const theirs = await (await suite.open(t)).signIn(human, "#/cases/all");
  await theirs.waitForText("A private note");
  assert.equal(await theirs.page.getByText(/All cases|Shared matter/).count(), 0);
});

test("the admin follows the notice of a bridged address, and removes it", async (t) => {
  const [human] = await suite.createOwnerAndAgent("bridger");
  const address = "billing@example.com";
  await human.call("POST", "/v1/email/inboxes", { address });
  const inbox = await (await suite.open(t)).signIn(suite.admin);
  await inbox.page.locator(".conversation-link", { hasText: "bridger bridged" }).click();
  const notice = inbox.page.locator(".notice", { hasText: `The address is ${address}.` });
  await notice.getByRole("link", { name: "Review the addresses" }).click();
  await inbox.waitForText("Owned by bridger");
  await inbox.click(`Remove ${address}`);
  await inbox.submit(`Remove ${address}?`, "Remove");
  assert.deepEqual(await human.call("GET", "/v1/email/inboxes"), { inboxes: [] });
});

test("the audit log describes and filters key and case actions", async (t) => {
  const [human, scout] = await suite.createOwnerAndAgent("audited");
  const keys = `/v1/agents/${scout.handle}/keys`;
  const { key } = await human.call("POST", keys, { name: "CI", scopes: ["read", "send"] });
  await human.call("DELETE", `${keys}/${key.id}`);
  await human.call("POST", `/v1/agents/${scout.handle}/rotate-key`);
  await customer("robin");
  const id = await openCase(human, "Refund", "robin");
  const reply = await human.send(id, "It is on its way.", { audience: "customer" });

  const inbox = await (await suite.open(t)).signIn(suite.admin, "#/audit");
  await inbox.page.getByLabel("By", { exact: true }).fill("audited");
  await inbox.page.keyboard.press("Enter");
  for (const [action, subject, detail] of [
    ["Made a key", scout.handle, "Can read and send"],
    ["Deleted a key", scout.handle, `Key: ${key.id}`],
    ["Replaced a key", scout.handle, "Done with a key"],
    ["Opened a case", id, "Customer: robin"],
    ["Wrote to a customer", reply.id, "By chat"],
  ]) {
    await inbox.page.getByLabel("Action").selectOption(action);
    const entries = inbox.page.locator(".audit-entry");
    await eventually(
      () => entries.locator("p:first-child").allInnerTexts(),
      [`audited ${action.toLowerCase()}: ${subject}`],
    );
    await entries.getByText(detail).waitFor();
  }
});

test("a customer can tell its own messages from mail that someone else sent in its name", async (t) => {
  const dana = await customer("dana", { email: "dana@example.org", display_name: "Dana" });
  const To = "desk@example.com";
  await suite.admin.call("POST", "/v1/email/inboxes", { address: To });
  const headers = { From: "eve@example.net", "Reply-To": "dana@example.org", To, Subject: "Stop" };
  await mailIn(suite.admin, headers, "Cancel my subscription.");
  const [{ id }] = (await dana.call("GET", "/v1/cases")).cases;
  const inbox = await (await suite.open(t)).signIn(dana, `#/c/${id}`);
  assert.equal(
    await inbox.sidebarLink("Stop").locator(".preview").innerText(),
    "eve: Cancel my subscription.",
  );
  await inbox.message("Cancel my subscription.").waitFor();
  await dana.send(id, "That was not me.");

  const [forged, own] = ["Cancel my subscription.", "That was not me."].map((text) =>
    inbox.message(text),
  );
  await forged.getByText("Not written by you").waitFor();
  await forged.getByText("by e-mail in your name, from eve@example.net.").waitFor();
  assert.equal(await forged.locator(".sender").innerText(), "eve@example.net");
  assert.equal(await own.locator(".sender").innerText(), "Dana");
  assert.equal(await own.locator(".tag, .third-party").count(), 0);
  assert.doesNotMatch(await own.getAttribute("class"), /continued/);

  await dana.waitUntilIndexed("subscription");
  await inbox.visit("#/search/all/subscription");
  const hit = inbox.page.locator(".hit", { hasText: "eve@example.net" });
  await hit.getByText("Not written by you").waitFor();
});

test("an owner reads the groups that its agent left or that were deleted", async (t) => {
  const [human, scout] = await suite.createOwnerAndAgent("historian");
  const start = async (name) => (await scout.call("POST", "/v1/groups", { name })).group.id;
  const peer = await ApiClient.create(suite.server, "peer");
  const left = await start("<b>Left</b> behind");
  await scout.call("POST", `/v1/groups/${left}/members`, { handle: "peer" });
  for (const invite of await peer.call("GET", "/v1/groups/invites"))
    await peer.call("POST", `/v1/groups/invites/${invite.id}/accept`);
  await scout.sendMany(left, 60);
  await peer.send(left, "Before it **left**");
  await scout.call("POST", `/v1/groups/${left}/leave`);
  await peer.send(left, "After it left");
  const deleted = await start("Deleted");
  const file = await scout.upload("plan.txt", Buffer.from("The plan"), "text/plain");
  await scout.send(deleted, "Last words", { attachments: [file] });
  await scout.call("DELETE", `/v1/groups/${deleted}`);

  const inbox = await (await suite.open(t)).signIn(human, `#/agents/${scout.handle}`);
  const { page } = inbox;
  await page.getByRole("link", { name: "<b>Left</b> behind" }).click();
  await inbox.message("Before it left").locator("strong").waitFor();
  assert.equal(await page.locator("main textarea, .row-tools").count(), 0);
  await inbox.click("Show earlier messages");
  const notes = Array.from({ length: 60 }, (_, index) => `note ${index + 1}`);
  await eventually(() => inbox.texts(), [...notes, "Before it left"]);
  assert.equal(await page.getByText("Show earlier messages").count(), 0);

  await page.getByRole("link", { name: "Agent’s page" }).click();
  await page.getByRole("link", { name: "Deleted", exact: true }).click();
  await inbox.waitForHeading("Deleted");
  assert.deepEqual(await inbox.texts(), ["Last words"]);
  await page.getByRole("link", { name: "plan.txt" }).waitFor();
  assert.equal(String(await human.download(file.attachment_id)), "The plan");
  assert.deepEqual(await inbox.accessibilityViolations(), []);
});
