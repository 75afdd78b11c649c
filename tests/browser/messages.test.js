import assert from "node:assert/strict";
import { createHash, randomBytes } from "node:crypto";
import { test } from "node:test";
import { sha256 } from "../../static/js/lib/sha256.js";
import { ApiClient, eventually, setUpSuite } from "./harness.js";

const suite = setUpSuite();

/** Creates a person and an agent, and opens their conversation with the socket connected. */
async function openChat(t, handle, prepare) {
  const [human, scout] = await suite.createOwnerAndAgent(handle);
  const first = await scout.send(handle, "Ready");
  const inbox = await suite.open(t);
  await prepare?.(inbox.page);
  await inbox.signIn(human, `#/c/${first.conversation_id}`);
  await inbox.page.locator("footer [data-presence=online]").waitFor();
  await inbox.message("Ready").waitFor();
  return { human, scout, inbox, page: inbox.page, first, id: first.conversation_id };
}

test("the composer breaks lines, ignores an IME's Enter and completes mentions", async (t) => {
  const { inbox, page, scout, id } = await openChat(t, "writer");
  await inbox.composer.pressSequentially("one");
  await page.keyboard.press("Shift+Enter");
  const devtools = await inbox.context.newCDPSession(page);
  await devtools.send("Input.imeSetComposition", {
    text: "にほん",
    selectionStart: 3,
    selectionEnd: 3,
  });
  await devtools.send("Input.dispatchKeyEvent", { type: "rawKeyDown", key: "Enter" });
  await devtools.send("Input.insertText", { text: "日本" });
  await page.keyboard.type(" @sc");
  await page.getByRole("option", { name: "scout@writer" }).waitFor();
  await page.keyboard.press("Enter");
  assert.equal(await inbox.composer.inputValue(), "one\n日本 @scout@writer ");

  await inbox.visit("#/archive");
  await inbox.waitForHeading("Archive");
  await inbox.sidebarLink("scout").click();
  await inbox.composer.press("Enter");
  await page.locator(".mention").waitFor();
  const sent = (await scout.history(id))
    .slice(1)
    .map(({ content, mentions }) => [content.text, mentions]);
  assert.deepEqual(sent, [["one\n日本 @scout@writer", ["scout@writer"]]]);
});

test("a send shows at once, retries with the same id, and reports a failure", async (t) => {
  const { inbox, page, human, scout, id } = await openChat(t, "sender");
  const attempts = [];
  let release;
  const gate = new Promise((resolve) => (release = resolve));
  await page.route("**/v1/messages", async (route) => {
    if (attempts.push(route.request().postDataJSON().client_msg_id) > 1) return route.continue();
    await gate;
    // The server stores the message, but its response is lost.
    await route.fetch();
    await route.abort();
  });
  await inbox.sendMessage("Only once");
  await page.locator(".outgoing", { hasText: "Only once" }).getByText("Sending…").waitFor();
  release();
  await eventually(() => attempts.length, 2);
  assert.equal(attempts[0], attempts[1]);

  await human.call("POST", `/v1/contacts/${scout.handle}/block`);
  await inbox.sendMessage("Refused at first");
  await page.getByRole("alert").getByText("Not sent.").waitFor();
  await inbox.sidebarLink("scout").getByText("Not sent").waitFor();
  await human.call("DELETE", `/v1/contacts/${scout.handle}/block`);
  await inbox.click("Retry");
  await eventually(() => inbox.texts(), ["Ready", "Only once", "Refused at first"]);
  assert.equal(await page.locator(".outgoing").count(), 0);
  assert.equal((await scout.history(id)).length, 3);
  inbox.allowError(/(ERR_FAILED|403).*\/v1\/messages$/);
});

test("files are attached by drop and paste, also without crypto.subtle", async (t) => {
  const withoutSubtle = (page) => page.addInitScript(() => delete Crypto.prototype.subtle);
  const { inbox, page, scout, id } = await openChat(t, "dropper", withoutSubtle);
  await inbox.composer.evaluate((field) => {
    const carrying = (name, size) => {
      const transfer = new DataTransfer();
      transfer.items.add(new File(["x".repeat(size)], name));
      return transfer;
    };
    const drop = (dataTransfer) =>
      field.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
    drop(carrying("dropped.txt", 1000));
    drop(carrying("unwanted.txt", 1));
    drop(carrying("huge.bin", 25 * 2 ** 20 + 1));
    field.dispatchEvent(new ClipboardEvent("paste", { clipboardData: carrying("pasted.txt", 56) }));
  });
  await inbox.waitForText("huge.bin is over 25.0 MiB");
  await inbox.click("Remove unwanted.txt");
  await inbox.click("Send");
  await page.getByRole("link", { name: "pasted.txt" }).waitFor();
  const { files } = (await scout.history(id)).at(-1);
  assert.deepEqual(
    files.map(({ filename, size }) => [filename, size]),
    [
      ["dropped.txt", 1000],
      ["pasted.txt", 56],
    ],
  );
});

test("the SHA-256 fallback matches Node for every padding length", () => {
  for (const size of [...Array(130).keys(), 300_000]) {
    const bytes = new Uint8Array(randomBytes(size));
    assert.deepEqual(
      Buffer.from(sha256(bytes.buffer)),
      createHash("sha256").update(bytes).digest(),
    );
  }
});

test("presence, typing, receipts, replies and structured data are live", async (t) => {
  const { inbox, page, human, scout, id, first } = await openChat(t, "watcher");
  const socket = await scout.connect();
  t.after(() => socket.close());
  const frameTypes = [];
  socket.on("message", (data) => frameTypes.push(JSON.parse(data).type));
  await inbox.sidebarLink("scout").locator("[data-presence=online]").waitFor();
  socket.send(JSON.stringify({ type: "typing.start", payload: { conversation_id: id } }));
  await inbox.waitForText("scout@watcher is typing…");

  await fetch(`${suite.server.url}/v1/messages`, {
    method: "POST",
    headers: { authorization: `Bearer ${scout.key}` },
    body: `{"to": "${human.handle}", "client_msg_id": "big", "category": "status", "content": {"data": {"order": 9007199254740993}}}`,
  });
  await page.getByText("1 field").click();
  await eventually(
    () => page.locator(".json pre").innerText(),
    '{\n  "order": 9007199254740993\n}',
  );
  assert.equal(await page.locator(".typing").innerText(), "");
  await page.locator(".byline").getByText("status").waitFor();

  await inbox.message("Ready").hover();
  await inbox.click("Reply", inbox.message("Ready"));
  await inbox.sendMessage("Good");
  await inbox.message("Good").locator(".quotation", { hasText: "Ready" }).waitFor();
  await page.getByRole("button", { name: "Sent", exact: true }).waitFor();
  await eventually(() => frameTypes.includes("typing.start"));
  const reply = (await scout.history(id)).at(-1);
  assert.equal(reply.reply_to, first.id);
  await scout.call("POST", `/v1/messages/${reply.id}/read`);
  await inbox.click("Read");
  await inbox.dialog
    .getByRole("listitem")
    .getByText(/^Read /)
    .waitFor();
});

test("days have dividers, and consecutive messages share one byline", async (t) => {
  const backdateFirst = (page) =>
    page.route(/\/v1\/messages\/conv_/, async (route) => {
      const json = await (await route.fetch()).json();
      for (const message of json.filter(({ seq }) => seq === 1))
        message.created_at = "2020-03-04T12:00:00Z";
      await route.fulfill({ json });
    });
  const { inbox, page, scout } = await openChat(t, "historian", backdateFirst);
  await scout.send("historian", "Second");
  await scout.send("historian", "Third");
  await inbox.message("Third").waitFor();
  const [then, ...later] = await page.locator(".divider").allInnerTexts();
  assert.match(then, /March \d, 2020 · New/);
  assert.deepEqual(later, ["Today"]);
  assert.deepEqual(await page.locator(".continued .prose").allInnerTexts(), ["Third"]);
  await page.unrouteAll({ behavior: "ignoreErrors" });
});

test("replying, hiding, starting and switching conversations work by keyboard alone", async (t) => {
  const { inbox, page, human, scout, id } = await openChat(t, "typist");
  const { keyboard } = page;
  const isFocused = (locator) =>
    eventually(() => locator.evaluate((element) => element === document.activeElement));
  await ApiClient.create(suite.server, "mapper", { owner: human.handle });

  await isFocused(inbox.composer);
  await keyboard.press("ArrowUp");
  await keyboard.press("r");
  await keyboard.type("By keyboard");
  await keyboard.press("Enter");
  await inbox.message("By keyboard").locator(".quotation").waitFor();
  await keyboard.press("ArrowUp");
  await keyboard.press("ArrowUp");
  await isFocused(inbox.message("Ready"));
  await keyboard.press("Enter");
  await page.getByRole("menu").waitFor();
  await keyboard.press("End");
  await keyboard.press("ArrowUp");
  await keyboard.press("Enter");
  await inbox.waitForHeading("Hide this message?");
  await keyboard.press("Tab");
  await keyboard.press("Enter");
  await eventually(() => inbox.texts(), ["By keyboard"]);
  await isFocused(inbox.message("By keyboard"));
  assert.equal((await scout.history(id)).length, 2);

  await keyboard.press("Control+k");
  await isFocused(page.getByRole("combobox"));
  await keyboard.type("map");
  await page.getByRole("option", { name: "mapper@typist" }).waitFor();
  await keyboard.press("Enter");
  await inbox.waitForHeading("Write to mapper@typist");
  await keyboard.type("First words");
  await keyboard.press("Enter");
  await inbox.message("First words").waitFor();
  await inbox.sidebarLink("mapper").waitFor();
  await keyboard.press("Alt+ArrowDown");
  await inbox.message("By keyboard").waitFor();
  await isFocused(inbox.composer);
});

test("a message hidden by another client disappears, and so does its quotation", async (t) => {
  const { inbox, human, scout, id } = await openChat(t, "hider");
  const secret = await scout.send(id, "The password is swordfish");
  await scout.send(id, "Forget that", { reply_to: secret.id });
  await inbox.message("Forget that").getByText("swordfish").waitFor();
  await human.call("DELETE", `/v1/messages/${secret.id}`);
  await inbox.waitForText("A message that you cannot see");
  assert.equal(await inbox.page.locator(".timeline").getByText("swordfish").count(), 0);
});

test("a person who has left a group keeps a person's round avatar", async (t) => {
  const [human] = await suite.createOwnerAndAgent("stayer");
  const leaver = await ApiClient.create(suite.server, "leaver", { kind: "human" });
  const { group } = await human.call("POST", "/v1/groups", {
    name: "Farewell",
    member_handles: [leaver.handle],
  });
  for (const { id } of await leaver.call("GET", "/v1/groups/invites"))
    await leaver.call("POST", `/v1/groups/invites/${id}/accept`);
  await leaver.send(group.id, "Goodbye");
  await leaver.call("POST", `/v1/groups/${group.id}/leave`);
  const inbox = await (await suite.open(t)).signIn(human, `#/c/${group.id}`);
  await inbox.message("Goodbye").locator(".avatar.human").waitFor();
});
