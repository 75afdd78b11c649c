import assert from "node:assert/strict";
import { test } from "node:test";
import { ApiClient, eventually, setUpSuite } from "./harness.js";
import { inAnHour, openCase } from "./sample-data.js";

const suite = setUpSuite();
const AS_DRAFT = { mode: "draft" };

const stored = (client, { conversation_id, id }) =>
  client.call("GET", `/v1/conversations/${conversation_id}/messages/${id}`);

test("approving applies only to the version on screen, and edits survive a conflict", async (t) => {
  const [human, scout] = await suite.createOwnerAndAgent("editor");
  const peer = await ApiClient.create(suite.server, "peer", { owner: human.handle });
  await peer.send(scout.handle, "What do we pay?");
  const draft = await scout.send(
    peer.handle,
    { text: "Pay <b>$10</b>", data: { sku: 7 } },
    AS_DRAFT,
  );
  const rewrite = (text) =>
    scout.call("PATCH", `/v1/messages/${draft.id}`, { content: { text, data: { sku: 7 } } });
  const inbox = await (await suite.open(t)).signIn(human, `#/approvals/${draft.id}`);
  const { page } = inbox;
  inbox.allowError(/409/);
  await inbox.waitForText("peer@editor will get this as a direct message.");
  await inbox.waitForText("What do we pay?");

  await rewrite("Pay $1000");
  await inbox.waitForText("This draft has changed since you opened it.");
  await inbox.waitForText("Pay <b>$10</b>");
  await page.keyboard.press("Control+Enter");
  await inbox.waitForText(
    "Your approval did not go through. The draft changed after you opened it.",
  );
  await inbox.waitForText("Pay $1000");
  assert.equal((await stored(human, draft)).state, "draft");

  await page.keyboard.press("e");
  await page.getByLabel("Text", { exact: true }).fill("Pay $12");
  await rewrite("Pay $2000");
  await page.keyboard.press("Control+Enter");
  await inbox.waitForText("Pay $2000");
  await inbox.waitForText("The draft changed after you opened it.");
  await page.getByRole("link", { name: "All drafts" }).click();
  await page.getByRole("link", { name: "Pay $2000" }).click();
  assert.equal(await page.getByLabel("Text", { exact: true }).inputValue(), "Pay $12");
  await page.keyboard.press("Control+Enter");
  await inbox.waitForText("Approved by editor, and sent.");
  const { content } = (await peer.history(draft.conversation_id)).at(-1);
  assert.deepEqual(content, { text: "Pay $12", data: { sku: 7 } });
});

test("Reject and ask again gives the agent the reason, and its answer is a new draft", async (t) => {
  const [human, scout] = await suite.createOwnerAndAgent("critic");
  await scout.enableTriggers();
  await human.send(scout.handle, "Write the announcement");
  const first = await (await scout.claim()).reply("We shipped stuff", AS_DRAFT);
  const inbox = await (await suite.open(t)).signIn(human, `#/approvals/${first.id}`);
  await inbox.click("Reject and ask again");
  await inbox.submit("Reject and ask again", "Ask again", { Reason: "Name the version" });
  await inbox.waitForText("scout@critic was asked for a new draft.");

  const run = await scout.claim();
  assert.equal(run.rejected_draft.error, "Name the version");
  await run.reply("We shipped 2.4", AS_DRAFT);
  await inbox.page.getByRole("link", { name: "Next draft" }).click();
  await inbox.waitForText("We shipped 2.4");

  const own = await human.send(scout.handle, "A person wrote this", AS_DRAFT);
  await inbox.visit(`#/approvals/${own.id}`);
  await inbox.waitForText("A person wrote this");
  assert.equal(await inbox.page.getByRole("button", { name: "ask again" }).count(), 0);
});

test("the queue updates live, rejects by keyboard, and cancels a scheduled message", async (t) => {
  const [human, scout] = await suite.createOwnerAndAgent("judge");
  await ApiClient.create(suite.server, "buyer", { kind: "human", customer: true });
  const id = await openCase(human, "Refund", "buyer", scout);
  const inbox = await (await suite.open(t)).signIn(human, "#/approvals");
  const { page } = inbox;
  await inbox.waitForText("No draft is waiting.");
  const note = await scout.send(id, "They are bluffing", AS_DRAFT);
  const later = { ...AS_DRAFT, audience: "customer", scheduled_at: inAnHour() };
  const reply = await scout.send(id, "We will refund you", later);
  const third = await scout.send(id, "Never mind", AS_DRAFT);
  await page.getByRole("link", { name: "Approvals 3 open" }).waitFor();

  await page.getByRole("link", { name: "They are bluffing" }).click();
  await inbox.waitForText("Only the staff will read this note.");
  await page.keyboard.press("r");
  await page.getByLabel("Reason").waitFor();
  await page.keyboard.type("Unkind");
  await page.keyboard.press("Enter");
  await inbox.dialog.waitFor({ state: "detached" });
  await inbox.waitForText("Rejected: Unkind");
  assert.equal((await stored(scout, note)).error, "Unkind");

  await page.keyboard.press("j");
  await inbox.waitForText("The customer will read this in chat.");
  await page.keyboard.press("Control+Enter");
  await inbox.waitForText("It goes out on");
  await page.keyboard.press("j");
  await inbox.waitForText("Never mind");
  await scout.call("POST", `/v1/messages/${third.id}/cancel`);
  await inbox.waitForText("This draft was withdrawn.");
  await page.getByRole("link", { name: "Approvals", exact: true }).waitFor();

  await page.keyboard.press("j");
  await inbox.click("Cancel");
  await inbox.submit("Cancel this message?", "Do not send it");
  await inbox.waitForText("Nothing is scheduled.");
  await eventually(async () => (await stored(scout, reply)).state, "canceled");
  await inbox.visit(`#/approvals/${note.id}`);
  await inbox.waitForHeading("This draft is not waiting");
});
