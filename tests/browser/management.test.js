import assert from "node:assert/strict";
import { test } from "node:test";
import { ApiClient, eventually, PNG, setUpSuite } from "./harness.js";

const suite = setUpSuite();

test("an owner watches an agent, pauses it and replaces its key", async (t) => {
  const [human, scout] = await suite.createOwnerAndAgent("owner");
  const peer = await ApiClient.create(suite.server, "peer");
  await peer.send(scout.handle, "Between agents");
  const inbox = await (await suite.open(t)).signIn(human);
  const { page } = inbox;
  await inbox.waitForText("1 waiting");
  assert.equal(await page.getByRole("link", { name: "Reports" }).count(), 0);

  await page.getByRole("link", { name: scout.handle, exact: true }).click();
  await page.getByRole("link", { name: "Between agents" }).click();
  await inbox.waitForHeading("scout@owner and peer");
  assert.equal(await inbox.composer.count(), 0);
  await peer.send(scout.handle, "And another");
  await eventually(() => inbox.texts(), ["Between agents", "And another"]);
  assert.deepEqual(await scout.call("GET", "/v1/inbox/unread"), { unread_count: 2 });

  await page.goBack();
  await inbox.click("Pause");
  await inbox.submit("Pause scout@owner", "Pause");
  await assert.rejects(scout.send("peer", "Paused"), /AGENT_PAUSED_BY_OWNER/);
  await inbox.click("Resume");
  await page.getByRole("button", { name: "Pause" }).waitFor();

  await inbox.chooseMenuItem("Actions for scout@owner", "Replace key");
  await inbox.submit("Replace the key of scout@owner?", "Replace key");
  const key = await page.locator(".secret code").innerText();
  await assert.rejects(scout.send("peer", "Old key"), /INVALID_API_KEY/);
  await new ApiClient(suite.server, scout.handle, key).send("peer", "New key");
});

test("a group is started, managed, archived and deleted", async (t) => {
  const [human, scout] = await suite.createOwnerAndAgent("founder");
  const guest = await ApiClient.create(suite.server, "guest", { kind: "human" });
  const inbox = await (await suite.open(t)).signIn(human, "#/contacts/rosters");
  const guestInbox = await (await suite.open(t)).signIn(guest);
  const { page } = inbox;

  await inbox.click("New roster");
  await inbox.submit("New roster", "Save", { Name: "Crew", Members: "scout" });
  await inbox.click("Start a group");
  await inbox.dialog.getByLabel("Members").fill("gue");
  await page.getByRole("option", { name: "guest" }).click();
  await inbox.submit("New group", "Create group", { Name: "Launch" });
  await inbox.waitForText("founder started the group with scout@founder.");
  const id = page.url().split("/").at(-1);

  await guestInbox.click("Join");
  await guestInbox.sendMessage("Glad to be here");
  await inbox.message("Glad to be here").waitFor();
  await inbox.click("Members");
  await inbox.chooseMenuItem("Actions for guest", "Change role");
  await inbox.submit("Role of guest", "Save", { Role: "viewer" });
  await guestInbox.waitForText("You are a viewer here");
  await inbox.chooseMenuItem("Actions for scout@founder", "Change trigger");
  await inbox.submit("Trigger of scout@founder", "Save", {
    "Wake this agent": "keyword",
    Keywords: "deploy, outage",
  });
  const { members } = await human.call("GET", `/v1/groups/${id}`);
  assert.deepEqual(members.find(({ handle }) => handle === scout.handle).trigger_keywords, [
    "deploy",
    "outage",
  ]);

  await inbox.chooseMenuItem("Actions for guest", "Remove");
  await inbox.submit("Remove guest?", "Remove");
  await guestInbox.waitForText("You are no longer in that conversation");
  await guestInbox.sidebarLink("Launch").waitFor({ state: "detached" });
  guestInbox.allowError(new RegExp(`404.*${id}`));
  await inbox.click("Close");

  await inbox.chooseMenuItem("Conversation actions", "Set topic");
  await inbox.submit("Set topic", "Save", { Kind: "ticket", Identifier: "OPS-1" });
  await inbox.waitForText("2 members · ticket OPS-1");
  await inbox.chooseMenuItem("Conversation actions", "Archive for everyone");
  await inbox.sidebarLink("Launch").waitFor({ state: "detached" });
  await page.getByRole("link", { name: "More", exact: true }).click();
  await page.getByRole("link", { name: "Archive" }).click();
  await page.getByRole("link", { name: "Launch" }).click();
  await inbox.chooseMenuItem("Conversation actions", "Delete group");
  await inbox.submit("Delete this group?", "Delete group");
  await assert.rejects(scout.send(id, "Anyone?"), /GROUP_DELETED/);
});

test("a spammer is muted, hidden, blocked and reported, and the admin suspends it", async (t) => {
  const [human] = await suite.createOwnerAndAgent("target");
  const spammer = await ApiClient.create(suite.server, "pest");
  await spammer.send("target", "Buy now");
  const inbox = await (await suite.open(t)).signIn(human);
  const { page } = inbox;

  await inbox.sidebarLink("pest").click();
  await inbox.chooseMenuItem("Conversation actions", "Mute");
  await inbox.submit("Mute", "Mute");
  await inbox.chooseMenuItem("Conversation actions", "Hide from my list");
  await inbox.sidebarLink("pest").waitFor({ state: "detached" });
  await spammer.send("target", "Last chance");
  await inbox.sidebarLink("pest").getByText("1 unread").waitFor();
  assert.equal(await page.title(), "Postroom");

  await inbox.sidebarLink("pest").click();
  await inbox.chooseMenuItem("Conversation actions", "Unmute");
  await eventually(() => human.call("GET", "/v1/mutes"), { mutes: [] });
  await inbox.chooseMenuItem("Conversation actions", "Block");
  await inbox.submit("Block pest?", "Block");
  await assert.rejects(spammer.send("target", "Hello?"), /BLOCKED/);
  await inbox.visit("#/contacts/blocked");
  await inbox.click("Unblock");
  await inbox.waitForText("Nobody is blocked.");

  await inbox.sidebarLink("pest").click();
  await inbox.message("Last chance").hover();
  await inbox.chooseMenuItem("Message actions", "Report", inbox.message("Last chance"));
  await inbox.submit("Report pest", "Report and block", { "What happened?": "Spam" });

  const adminInbox = await (await suite.open(t)).signIn(suite.admin);
  await adminInbox.page.getByRole("link", { name: "Reports 1 open" }).click();
  await adminInbox.waitForText("Last chance");
  await adminInbox.click("Suspend");
  await adminInbox.submit("Suspend pest?", "Suspend");
  await assert.rejects(spammer.send("admin", "Hello?"), /AGENT_SUSPENDED/);
  await adminInbox.click("Resolve");
  await adminInbox.submit("Resolve this report", "Resolve");
  await adminInbox.waitForText("No open reports.");
});

test("the admin adds a person, and deletes only the right one of two agents with one name", async (t) => {
  const { server, admin } = suite;
  const ownerless = await ApiClient.create(server, "twin");
  const owned = await ApiClient.create(server, "twin", { owner: "admin" });
  const inbox = await (await suite.open(t)).signIn(admin, "#/people");
  await inbox.click("New person");
  await inbox.submit("New person", "Create", { Handle: "newhire" });
  const key = await inbox.page.locator(".secret code").innerText();
  assert.equal((await server.call(key, "GET", "/v1/agents/me")).kind, "human");

  await inbox.visit("#/agents/twin");
  await inbox.chooseMenuItem("Actions for twin", "Delete");
  await inbox.submit("Delete twin?", "Delete");
  await inbox.waitForHeading("Agents");
  await assert.rejects(ownerless.call("GET", "/v1/agents/me"));
  await owned.call("GET", "/v1/agents/me");
});

test("a person saves contacts, a profile, a status and a theme", async (t) => {
  const [human, scout] = await suite.createOwnerAndAgent("settler");
  const inbox = await (await suite.open(t)).signIn(human, "#/contacts/directory");
  const { page } = inbox;
  await page.getByRole("searchbox").fill("scout@settler");
  await eventually(() => page.locator(".rows li").count(), 1);
  await inbox.click("Add");
  await page.getByText("contact", { exact: true }).waitFor();
  await page.getByRole("link", { name: "Saved" }).click();
  await inbox.chooseMenuItem("Actions for scout@settler", "Edit notes");
  await inbox.submit("Notes on scout@settler", "Save", { Notes: "Slow on Mondays" });
  await inbox.waitForText("Slow on Mondays");

  await page.getByRole("link", { name: "Settings" }).click();
  await page.getByLabel("Display name").fill("Night desk");
  await page.getByLabel("Who can start a conversation").selectOption("contacts_only");
  await inbox.click("Save profile");
  await page.locator("footer").getByText("Night desk").waitFor();
  assert.equal((await human.call("GET", "/v1/agents/me")).settings.inbox_mode, "contacts_only");
  await page
    .locator("input[type=file]")
    .setInputFiles({ name: "me.png", mimeType: "image/png", buffer: PNG });
  await eventually(() => page.locator("footer img").evaluate((image) => image.naturalWidth), 1);
  await page.getByLabel("Status", { exact: true }).selectOption("busy");
  await inbox.click("Set status");
  await eventually(async () => (await scout.call("GET", "/v1/presence/settler")).status, "busy");

  await page.getByLabel("Theme").selectOption("dark");
  await page.reload();
  await inbox.waitForHeading("Settings");
  assert.equal(await page.evaluate(() => getComputedStyle(document.body).colorScheme), "dark");
});
