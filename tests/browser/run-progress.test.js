// What the members of a conversation see of the runs in it.

import assert from "node:assert/strict";
import { test } from "node:test";
import { ApiClient, eventually, setUpSuite } from "./harness.js";

const suite = setUpSuite();

const statusLine = ({ page }) => page.locator(".run-status > li");
const logStep = (lines) => ({
  id: "stderr",
  kind: "log",
  title: lines.at(-1),
  detail: lines.join("\n"),
});
const numbered = (from, to) =>
  Array.from({ length: to - from + 1 }, (_, index) => `line ${from + index}`);

/** A group of an owner, its agent and another person, with both people watching it. */
async function watchedGroup(t, handle) {
  const [owner, scout] = await suite.createOwnerAndAgent(handle);
  const guest = await ApiClient.create(suite.server, `${handle}-guest`, { kind: "human" });
  await scout.enableTriggers();
  const { group } = await owner.call("POST", "/v1/groups", {
    name: "Team",
    member_handles: [scout.handle, guest.handle],
  });
  for (const { id } of await guest.call("GET", "/v1/groups/invites"))
    await guest.call("POST", `/v1/groups/invites/${id}/accept`);
  const watch = async (who) => (await suite.open(t)).signIn(who, `#/c/${group.id}`);
  const ask = (who, text) => who.send(group.id, `@${scout.handle} ${text}`);
  return {
    owner,
    guest,
    scout,
    ask,
    ownerInbox: await watch(owner),
    guestInbox: await watch(guest),
  };
}

test("every member sees who is working and what is queued, and the owner stops both", async (t) => {
  const { owner, guest, scout, ask, ownerInbox, guestInbox } = await watchedGroup(t, "boss");
  const inboxes = [ownerInbox, guestInbox];
  const queuedMarks = ({ page }) => page.getByText("Queued for scout@boss").count();
  await ask(guest, "deploy it");
  for (const inbox of inboxes) await inbox.waitForText("scout@boss has not started");

  const run = await scout.claim();
  await run.report("steps", { id: "1", kind: "tool", title: "Reading <secrets>" });
  await ask(guest, "wait");
  await ask(owner, "to staging");
  for (const inbox of inboxes) {
    await inbox.waitForText("scout@boss is working…");
    await statusLine(inbox).getByText("2 queued").waitFor();
    await eventually(() => queuedMarks(inbox), 2);
  }
  const timer = guestInbox.page.getByRole("timer");
  const elapsed = await timer.innerText();
  await eventually(async () => (await timer.innerText()) !== elapsed);
  await ownerInbox.waitForText("Reading <secrets>");
  assert.equal(await statusLine(guestInbox).locator("details, button").count(), 0);

  await owner.call("PUT", "/v1/proactive/settings?agent=scout", { share_details: true });
  await run.report("steps", { id: "2", kind: "tool", title: "Uploading" });
  await statusLine(guestInbox).getByText("Uploading").click();
  await guestInbox.waitForText("Reading <secrets>");

  await ownerInbox.click("Stop scout@boss");
  for (const inbox of inboxes) {
    await statusLine(inbox).waitFor({ state: "detached" });
    assert.equal(await queuedMarks(inbox), 0);
  }
  const { runs } = await owner.call("GET", "/v1/runs");
  assert.deepEqual(
    runs.map(({ status }) => status),
    ["cancelled", "cancelled", "cancelled"],
  );
});

test("a failure shows under its message, with the error and Retry only for the owner", async (t) => {
  const { guest, scout, ask, ownerInbox, guestInbox } = await watchedGroup(t, "fixer");
  const question = await ask(guest, "check the disks");
  await guest.send(question.conversation_id, "No hurry");
  await (await scout.claim()).report("fail", { error: "df: <not found>\nand more" });
  const mark = ({ page }) => page.locator(`[data-id="${question.id}"] + .run-mark.failed`);
  await mark(ownerInbox).getByText("scout@fixer failed: df: <not found>").waitFor();
  await eventually(() => mark(guestInbox).innerText(), "scout@fixer failed");

  await guestInbox.page
    .locator(".sidebar .conversation-link", { hasText: "failed to answer" })
    .click();
  await guestInbox.page.getByRole("link", { name: "Open the conversation" }).click();
  await guestInbox.page.locator(".highlighted", { hasText: "check the disks" }).waitFor();
  await mark(guestInbox).waitFor();

  await ownerInbox.click("Retry");
  await mark(guestInbox).waitFor({ state: "detached" });
  await (await scout.claim()).reply("They are fine");
  await guestInbox.message("They are fine").waitFor();
});

test("a live log stays open, follows its end, and holds still while it is read", async (t) => {
  const [human, scout] = await suite.createOwnerAndAgent("reader");
  await scout.enableTriggers();
  const { conversation_id: id } = await human.send(scout.handle, "Build it");
  const run = await scout.claim();
  await run.report("steps", { id: "plan", kind: "plan", title: "Compile", status: "completed" });
  await run.report("steps", logStep(numbered(1, 100)));
  const inbox = await (await suite.open(t)).signIn(human, `#/c/${id}`);
  const log = statusLine(inbox).locator(".step-detail");
  const isAtEnd = () =>
    log.evaluate((pre) => pre.scrollHeight - pre.scrollTop - pre.clientHeight < 2);
  const showsStep = (title) =>
    statusLine(inbox).locator(".steps summary", { hasText: title }).waitFor();
  await statusLine(inbox).getByText("line 100").click();
  await statusLine(inbox).getByText("Log", { exact: true }).click();
  await eventually(isAtEnd);
  await run.report("steps", logStep(numbered(1, 150)));
  await log.getByText("line 150").waitFor();
  assert.ok(await isAtEnd());

  await log.evaluate((pre) => (pre.scrollTop = 200));
  await run.report("steps", logStep(numbered(1, 200)));
  await human.send(id, "And test it");
  await inbox.waitForText("1 queued");
  await log.getByText("line 200").waitFor();
  // The worker drops the start of a long log.
  await run.report("steps", logStep(numbered(101, 300)));
  await showsStep("line 300");
  assert.equal(await log.evaluate((pre) => pre.scrollTop), 200);
  assert.equal(await log.innerText(), numbered(1, 200).join("\n"));

  await log.evaluate((pre) => (pre.scrollTop = pre.scrollHeight));
  await eventually(() => log.innerText(), numbered(101, 300).join("\n"));
});

test("steps and runs that were missed while disconnected appear after a reconnect", async (t) => {
  const [human, scout] = await suite.createOwnerAndAgent("commuter");
  await scout.enableTriggers();
  const { conversation_id: id } = await human.send(scout.handle, "Build it");
  const run = await scout.claim();
  await run.report("steps", { id: "1", kind: "tool", title: "Fetching" });
  const inbox = await suite.open(t);
  const connected = new Promise((resolve) =>
    inbox.page.routeWebSocket(/\/v1\/ws/, (socket) => {
      socket.connectToServer().onMessage((frame) => {
        if (!JSON.parse(frame).type.startsWith("run.")) socket.send(frame);
        resolve(socket);
      });
    }),
  );
  await inbox.signIn(human, `#/c/${id}`);
  await statusLine(inbox).getByText("Fetching").click();
  await inbox.page.locator(".steps").getByText("Fetching").waitFor();
  const socket = await connected;

  await run.report("steps", { id: "2", kind: "tool", title: "Linking" });
  await human.send(id, "And test it");
  await socket.close();
  await inbox.page.locator(".steps").getByText("Linking").waitFor();
  await inbox.waitForText("1 queued");
});
