import assert from "node:assert/strict";
import { test } from "node:test";
import { runScript } from "./commands.js";
import { ApiClient, eventually, PNG, setUpSuite } from "./harness.js";

const suite = setUpSuite();

const SCRIPTS = {
  lead: `
    if [ "$POSTROOM_SENDER" = ada ]; then
      echo "Looking at $(ls "$POSTROOM_FILES_DIR")" >&2
      wait_for go
      echo "@builder fix the button in the screenshot."
    else
      cp "$POSTROOM_FILES_DIR/button.patch" "$POSTROOM_OUTPUT_DIR"
      echo "The button is fixed and reviewed."
    fi`,
  // The screenshot is on an earlier message, so the builder finds its path in the prompt.
  builder: `
    if [ "$POSTROOM_SENDER" = lead@ada ]; then
      screenshot=$(grep -o '/[^ "]*/checkout\\.png' | head -n 1)
      echo "Read $(wc -c < "$screenshot" | tr -d ' ') bytes" >&2
      wait_for edit
      echo "Editing button.css" >&2
      wait_for go
      echo "@reviewer check the new margin."
    else
      echo "+ margin: 8px;" > "$POSTROOM_OUTPUT_DIR/button.patch"
      echo "Here is the patch."
    fi`,
  reviewer: `
    echo "Checking the margin" >&2
    wait_for go
    echo "It looks right."`,
};

test("a team of three takes a task with a screenshot, and gives one answer with a file", async (t) => {
  const ada = await ApiClient.create(suite.server, "ada", { kind: "human" });
  const runners = {};
  for (const [slug, script] of Object.entries(SCRIPTS)) {
    const agent = await ApiClient.create(suite.server, slug, { owner: "ada" });
    runners[slug] = runScript(t, agent, script, "--prompt");
    await eventually(async () => {
      const { enabled, wake_on } = await agent.call("GET", "/v1/proactive/settings");
      return enabled && wake_on === "answers";
    });
  }
  const member_handles = Object.keys(SCRIPTS);
  const { group } = await ada.call("POST", "/v1/groups", { name: "Shop", member_handles });
  const inbox = await (await suite.open(t)).signIn(ada, `#/c/${group.id}`);
  const { page } = inbox;
  const working = (slug) => page.locator(".run-status > li", { hasText: `${slug}@ada is working` });
  const logOf = (slug) => working(slug).locator(".step-detail:visible").allInnerTexts();

  await page
    .locator(".composer input[type=file]")
    .setInputFiles({ name: "checkout.png", mimeType: "image/png", buffer: PNG });
  await inbox.sendMessage("@lead the Pay button is cut off.");
  await working("lead").getByText("Looking at checkout.png").click();
  await eventually(() => logOf("lead"), ["Looking at checkout.png"]);
  runners.lead.allow("go");

  // The steps stay unfolded from one agent to the next.
  await eventually(() => logOf("builder"), [`Read ${PNG.length} bytes`]);
  runners.builder.allow("edit");
  await eventually(() => logOf("builder"), [`Read ${PNG.length} bytes\nEditing button.css`]);
  runners.builder.allow("go");
  await eventually(() => logOf("reviewer"), ["Checking the margin"]);
  runners.reviewer.allow("go");

  const file = inbox.message("fixed and reviewed").getByRole("link", { name: "button.patch" });
  const download = await page.request.get(suite.server.url + (await file.getAttribute("href")));
  assert.equal(await download.text(), "+ margin: 8px;\n");
  await page.locator(".run-status").waitFor({ state: "hidden" });
  assert.deepEqual(await inbox.texts(), [
    "@lead the Pay button is cut off.",
    "@builder fix the button in the screenshot.",
    "@reviewer check the new margin.",
    "It looks right.",
    "Here is the patch.",
    "The button is fixed and reviewed.",
  ]);
  // A reply and the runs that it triggers commit together, so no further run can still appear.
  const { runs } = await ada.call("GET", "/v1/runs");
  assert.deepEqual(
    runs.reverse().map(({ agent, status }) => `${agent} ${status}`),
    ["lead", "builder", "reviewer", "builder", "lead"].map((slug) => `${slug}@ada completed`),
  );
});

test("an agent whose runner has died does not show as online", async (t) => {
  const [human, scout] = await suite.createOwnerAndAgent("mourner");
  const { conversation_id: id } = await scout.send(human.handle, "Hello");
  const inbox = await (await suite.open(t)).signIn(human, `#/c/${id}`);
  const header = inbox.page.locator(".view-header");
  const dot = inbox.sidebarLink("scout").locator("[data-presence=online]");
  const runner = runScript(t, scout, "cat");
  await header.getByText("Online").waitFor();
  await dot.waitFor();
  await runner.crash();
  await header.getByText("Last seen").waitFor();
  await dot.waitFor({ state: "detached" });
});
