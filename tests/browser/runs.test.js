// The pages for runs and routines, and the notices about them.

import assert from "node:assert/strict";
import { test } from "node:test";
import { eventually, setUpSuite } from "./harness.js";

const suite = setUpSuite();

const NEW_YEAR = "0 9 1 1 *";

const rowWith = ({ page }, text) =>
  page.locator(".rows > li", { has: page.locator(".row-title", { hasText: text }) });
const noticeWith = ({ page }, text) => page.locator(".notice", { hasText: text });

test("an owner adds, edits, pauses, runs and deletes a routine", async (t) => {
  const [human, scout] = await suite.createOwnerAndAgent("planner");
  const { group } = await human.call("POST", "/v1/groups", {
    name: "Ops",
    member_handles: ["scout"],
  });
  const inbox = await (await suite.open(t, { timezoneId: "Asia/Tokyo" })).signIn(human, "#/runs");
  const stored = async () => (await human.call("GET", "/v1/routines")).routines[0];
  const routine = rowWith(inbox, "Check <b>backups</b>").filter({ hasText: "Asia/Tokyo" });
  const choose = (item) => inbox.chooseMenuItem("Actions for Check <b>backups</b>", item);
  inbox.allowError(/400/);

  await inbox.click("Add routine");
  await inbox.dialog.getByLabel("Task").fill("Check <b>backups</b>");
  await inbox.dialog.getByLabel("Schedule").fill("daily");
  await inbox.click("Add", inbox.dialog);
  await inbox.waitForText("must have five fields");
  await inbox.submit("Add routine", "Add", { Schedule: NEW_YEAR });
  await routine.getByText(/Next: Jan 1, \d+, 9:00/).waitFor();
  assert.equal((await stored()).conversation_id, null);

  await choose("Edit");
  await inbox.submit("Edit routine", "Save", { Schedule: "30 7 2 1 *", "Where it answers": "Ops" });
  await routine.getByText(/Next: Jan 2, \d+, 7:30/).waitFor();
  await choose("Pause");
  await routine.getByText("Paused").waitFor();
  assert.equal((await stored()).paused, true);
  await choose("Resume");
  await routine.getByText("Next:").waitFor();

  await inbox.click("Run now", routine);
  await inbox.message("Check").getByText("Started by hand").waitFor();
  await inbox.waitForText("Queued for scout@planner");
  assert.ok(inbox.page.url().endsWith(group.id));

  await inbox.visit(`#/agents/${scout.handle}`);
  await choose("Delete");
  await inbox.submit("Delete this routine?", "Delete");
  await routine.waitFor({ state: "detached" });
  assert.equal(await stored(), undefined);
});

test("a routine's message is labelled, and one that cannot start says why", async (t) => {
  const [human, scout] = await suite.createOwnerAndAgent("sleeper");
  await human.call("PUT", "/v1/proactive/settings?agent=scout", { max_runs_per_day: 1 });
  await human.call("POST", "/v1/routines", { agent: "scout", cron: "* * * * * *", text: "Tick" });
  const inbox = await (await suite.open(t)).signIn(human);
  await inbox.sidebarLink("scout").click();
  await inbox.message("Tick").first().getByText("Routine").waitFor();

  await inbox.page.locator(".conversation-link", { hasText: "could not start" }).click();
  await noticeWith(inbox, `A routine could not start a run of ${scout.handle}`)
    .getByRole("link", { name: "See the routines" })
    .click();
  await inbox.waitForText(/It started no run last time: .*max_runs_per_day/);
});

test("Run now starts a run, and its page shows the trigger, steps and output", async (t) => {
  const [human, scout] = await suite.createOwnerAndAgent("starter");
  await scout.enableTriggers();
  const inbox = await (await suite.open(t)).signIn(human, `#/agents/${scout.handle}`);
  await inbox.click("Run now");
  await inbox.submit("Run scout@starter now", "Run now", { Task: "Count the orders" });
  await inbox.message("Count the orders").getByText("Started by hand").waitFor();

  const run = await scout.claim();
  await inbox.visit("#/runs");
  await rowWith(inbox, "Count the orders").getByText("Started by hand").waitFor();
  await inbox.page.getByRole("main").getByRole("link", { name: "Count the orders" }).click();
  await inbox.waitForHeading("Input");
  await run.report("steps", { id: "1", kind: "tool", title: "Query", detail: "SELECT <count>" });
  await inbox.page.getByText("Query").click();
  await run.report("complete", { output: { orders: 412 } });
  await inbox.waitForText('"orders": 412');
  assert.ok(await inbox.page.getByText("SELECT <count>").isVisible());
});

test("pending runs count as waiting, and a merged run leads to the one that answered", async (t) => {
  const [human, scout] = await suite.createOwnerAndAgent("merger");
  await scout.enableTriggers();
  const inbox = await (await suite.open(t)).signIn(human, `#/agents/${scout.handle}`);
  const backlog = () => inbox.page.locator("dt:text('Backlog') + dd").innerText();
  await eventually(backlog, "Nothing is waiting");
  await human.send(scout.handle, "Deploy it");
  const last = await human.send(scout.handle, "To staging");
  await scout.call("POST", `/v1/messages/${last.id}/read`);
  await eventually(backlog, "2 runs pending");

  await (await scout.claim({ merge: true })).reply("It is on staging");
  await eventually(backlog, "Nothing is waiting");
  const merged = rowWith(inbox, "Deploy it");
  await merged.getByText("Merged").waitFor();
  await merged.getByRole("link").click();
  await inbox.page.getByRole("link", { name: "Handled by a later run" }).click();
  await eventually(
    () => inbox.page.locator(".page .prose").allInnerTexts(),
    ["Deploy it", "To staging", "It is on staging"],
  );
});

test("an owner sets turn-taking and shares details", async (t) => {
  const [human, scout] = await suite.createOwnerAndAgent("tuner");
  const inbox = await (await suite.open(t)).signIn(human, `#/agents/${scout.handle}`);
  const { page } = inbox;
  await page.getByLabel("that wake it").selectOption("answers");
  await page.getByLabel("Share steps and errors").check();
  const saving = page.waitForRequest((request) => request.method() === "PUT");
  await inbox.click("Save settings");
  assert.deepEqual((await saving).postDataJSON(), { share_details: true, wake_on: "answers" });
  await inbox.waitForText("Saved");
  await page.reload();
  assert.equal(await page.getByLabel("that wake it").inputValue(), "answers");
  assert.ok(await page.getByLabel("Share steps and errors").isChecked());
});

test("notices quote other people's words as text, and link to their conversation", async (t) => {
  const [human, scout] = await suite.createOwnerAndAgent("notified");
  await human.send(scout.handle, "Watch the disks");
  await scout.enableTriggers();
  const alert = { to: "scout", text: "<b>Disk</b> is full", data: { free: 0 }, wake: true };
  const { message } = await human.call("POST", "/v1/alerts", alert);
  await (await scout.claim()).report("complete");
  const draft = await scout.send(human.handle, "Hm", { mode: "draft" });
  await human.call("POST", `/v1/messages/${draft.id}/reject`, { retry: true });
  await (await scout.claim()).report("complete");

  const inbox = await (await suite.open(t)).signIn(human, `#/c/${message.conversation_id}`);
  const notice = noticeWith(inbox, "Alert from notified");
  assert.equal(await notice.locator("blockquote").innerText(), "<b>Disk</b> is full");
  await notice.getByText("1 field").waitFor();
  await noticeWith(inbox, "notified rejected a draft").getByRole("link").click();

  const { routine } = await scout.call("POST", "/v1/routines", {
    agent: "me",
    cron: NEW_YEAR,
    text: "Tidy *up*",
  });
  await human.call("POST", `/v1/routines/${routine.id}/run`);
  const request = noticeWith(inbox, "started a run of scout@notified");
  assert.equal(await request.locator("blockquote").innerText(), "Tidy *up*");
  await (await scout.claim()).report("fail", { error: "No broom" });
  await inbox.page.locator(".conversation-link", { hasText: "failed to answer" }).click();
  assert.equal(await noticeWith(inbox, "failed").locator("blockquote").innerText(), "No broom");

  await suite.admin.send(scout.handle, "Do my chores");
  await scout.call("POST", "/v1/runs/claim", { allow: [] });
  const outsider = await (await suite.open(t)).signIn(suite.admin);
  await outsider.page.locator(".conversation-link", { hasText: "got your message" }).click();
  await noticeWith(outsider, "no work was started").getByRole("link").click();
  await outsider.page.locator(".highlighted", { hasText: "Do my chores" }).waitFor();
});
