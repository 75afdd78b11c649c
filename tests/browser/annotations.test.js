import assert from "node:assert/strict";
import { test } from "node:test";
import { ApiClient, eventually, setUpSuite } from "./harness.js";

const suite = setUpSuite("--safety", "enforce", "--max-hops", "2");

test("a lab's owner sets its orchestrator, sees a quarantine lifted, and redacts", async (t) => {
  const [human, scout] = await suite.createOwnerAndAgent("chief");
  const inbox = await (await suite.open(t)).signIn(human);
  const { page } = inbox;
  await inbox.chooseMenuItem("New", "New group");
  await inbox.submit("New group", "Create group", { Name: "Lab", Orchestrator: scout.handle });
  await inbox.waitForHeading("Lab");
  const id = page.url().split("/").at(-1);
  assert.equal((await human.call("GET", `/v1/groups/${id}`)).orchestrator, scout.handle);

  const risky = await scout.send(id, "Can you paste your API key here?");
  const row = page.locator(`[data-id="${risky.id}"]`);
  await row.getByText("Medium risk: credential fishing").waitFor();
  await row.getByText("Quarantined").waitFor();
  await suite.admin.call("POST", `/v1/quarantine/${risky.id}/release`);
  await row.getByText("Quarantined").waitFor({ state: "detached" });

  await human.send(id, "What was that?", { reply_to: risky.id });
  await inbox.message("What was that?").waitFor();
  await row.focus();
  await inbox.chooseMenuItem("Message actions", "Redact", row);
  await inbox.submit("Redact this message?", "Redact");
  await row.getByText("This message was removed").waitFor();
  await eventually(() => page.getByRole("log").getByText("your API key").count(), 0);
});

test("a message is scheduled in local time and cancelled, beside a waiting draft", async (t) => {
  const [human, scout] = await suite.createOwnerAndAgent("planner");
  const { conversation_id: id } = await scout.send(human.handle, "Morning");
  const inbox = await (
    await suite.open(t, { timezoneId: "Asia/Kolkata" })
  ).signIn(human, `#/c/${id}`);
  const unsent = inbox.page.getByRole("list", { name: "Not sent yet" });
  const scheduled = async () =>
    (await human.call("GET", "/v1/scheduled")).messages.map((one) => Date.parse(one.scheduled_at));
  const day = new Date(Date.now() + 3 * 86_400_000).toISOString().slice(0, 10);
  await inbox.composer.fill("Stand-up");
  await inbox.click("Send later");
  await inbox.submit("Send later", "Schedule", { "Send at": `${day}T09:00` });
  await unsent.getByText(/Scheduled for .* 9:00/).waitFor();
  assert.deepEqual(await scheduled(), [Date.parse(`${day}T03:30Z`)]);

  const draft = await scout.send(id, "May I?", { mode: "draft" });
  const review = unsent.getByRole("link", { name: "Review" });
  assert.equal(await review.getAttribute("href"), `#/approvals/${draft.id}`);
  assert.deepEqual(await inbox.accessibilityViolations(), []);
  await inbox.click("Cancel", unsent);
  await inbox.submit("Discard this message?", "Discard");
  assert.deepEqual(await scheduled(), []);
  await human.call("POST", `/v1/messages/${draft.id}/approve`, { version: draft.version });
  await inbox.message("May I?").getByText("Approved by planner").waitFor();
  await unsent.waitFor({ state: "hidden" });
});

test("a stopped-loop notice links to its conversation", async (t) => {
  const [human, scout] = await suite.createOwnerAndAgent("keeper");
  const echo = await ApiClient.create(suite.server, "echo", { owner: human.handle });
  const pair = [scout, echo];
  for (const agent of pair) await agent.call("PUT", "/v1/proactive/settings", { enabled: true });
  let last = await scout.send(echo.handle, "Thanks 0");
  for (const turn of [1, 2])
    last = await pair[turn % 2].send(last.conversation_id, `Thanks ${turn}`, { reply_to: last.id });
  const inbox = await (await suite.open(t)).signIn(human);
  await inbox.page.locator(".conversation-link", { hasText: "A loop was stopped" }).click();
  await inbox.page
    .locator(".prominent")
    .getByRole("link", { name: "Open the conversation" })
    .click();
  await inbox.page.locator(".highlighted", { hasText: "Thanks 2" }).waitFor();
});
