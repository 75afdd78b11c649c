import assert from "node:assert/strict";
import { test } from "node:test";
import { Server } from "../support/server.js";
import { ApiClient, eventually, Inbox, isOnScreen, setUpSuite } from "./harness.js";

const suite = setUpSuite();

const snippets = (page) => page.locator(".snippet").allInnerTexts();

test("a result opens its message in context, however old", async (t) => {
  const [human, scout] = await suite.createOwnerAndAgent("seeker");
  const id = await scout.sendMany(human.handle, 80);
  const needle = await scout.send(id, "The Café ticket is POL-358");
  await scout.sendMany(id, 160);
  await human.waitUntilIndexed("note 160");
  const inbox = await (await suite.open(t)).signIn(human);
  const { page } = inbox;

  await page.keyboard.press("/");
  await page.getByRole("searchbox").waitFor();
  await page.keyboard.type("cafe pol-358");
  await eventually(() => page.locator(".hit mark").allInnerTexts(), ["Café", "POL-358"]);
  await page.keyboard.press("ArrowDown");
  await page.keyboard.press("Enter");
  const found = page.locator(".highlighted", { hasText: "POL-358" });
  await eventually(() => isOnScreen(found));
  assert.equal(new URL(page.url()).hash, `#/c/${id}/${needle.id}`);
  assert.ok(await isOnScreen(page.locator('[data-seq="80"]')));
  const { unread_count } = await human.call("GET", "/v1/inbox/unread");
  assert.ok(unread_count > 100, "what follows has been marked as read");

  const scrollTo = (top) =>
    page.locator(".timeline").evaluate((pane, to) => (pane.scrollTop = to), top);
  await scrollTo(0);
  await page.locator('[data-seq="1"]').waitFor();
  await scrollTo(1e6);
  await page.locator('[data-seq="150"]').waitFor();
  await inbox.click("Latest");
  await eventually(() => isOnScreen(page.locator('[data-seq="241"]')));

  await page.goBack();
  await eventually(() => snippets(page), ["The Café ticket is POL-358"]);
  await page.getByRole("searchbox").fill("note");
  await inbox.click("Show more");
  await eventually(() => page.locator(".hit").count(), 100);
  await page.getByRole("searchbox").fill("haystack");
  await inbox.waitForHeading("No messages match");

  await human.call("DELETE", `/v1/messages/${needle.id}`);
  await inbox.visit(`#/c/${id}/${needle.id}`);
  await inbox.waitForText("That message is not there any more");
  await eventually(() => isOnScreen(page.locator('[data-seq="241"]')));
  inbox.allowError(/404.*around_message_id/);
});

test("search narrows to a conversation, and covers the conversations of the user's agents", async (t) => {
  const [human, scout] = await suite.createOwnerAndAgent("owner");
  const helper = await ApiClient.create(suite.server, "helper", { owner: human.handle });
  const { conversation_id: id } = await scout.send(human.handle, "Deploy at noon");
  await scout.send(helper.handle, "Deploy in secret");
  await human.waitUntilIndexed("secret");
  const inbox = await (await suite.open(t)).signIn(human, `#/c/${id}`);
  const { page } = inbox;

  await inbox.click("Search this conversation");
  await page.getByRole("searchbox").fill("deploy");
  await eventually(() => snippets(page), ["Deploy at noon"]);
  await inbox.click("Everywhere");
  await eventually(() => snippets(page), ["Deploy in secret", "Deploy at noon"]);
  await page.reload();
  await page.locator(".hit", { hasText: "read-only" }).click();
  await page.locator(".highlighted", { hasText: "Deploy in secret" }).waitFor();
  await inbox.waitForText("You are looking on");

  await inbox.sidebarLink("scout").click();
  await inbox.composer.press("Control+/");
  await page.getByRole("searchbox").fill("deploy");
  await inbox.click("In scout@owner");
  await eventually(() => snippets(page), ["Deploy at noon"]);
});

test("the page says so when search is off", async (t) => {
  const server = await Server.start("--search", "off");
  const inbox = await Inbox.openForTest(t, suite.browser, server);
  t.after(() => server.dispose());
  await inbox.signIn(ApiClient.admin(server), "#/search/all/anything");
  await inbox.waitForHeading("Search is off");
  inbox.allowError(/404.*messages\/search/);
});
