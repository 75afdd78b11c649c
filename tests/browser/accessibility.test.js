import assert from "node:assert/strict";
import { test } from "node:test";
import { setUpSuite, webhookReceiver } from "./harness.js";
import { seedRuns, seedSampleData, seedSupportData } from "./sample-data.js";

const suite = setUpSuite("--webhook-allow-private", "--metering", "on", "--safety", "enforce");
let sample, support, work;

const DEVICES = {
  "desktop, light": { viewport: { width: 1280, height: 800 }, colorScheme: "light" },
  "phone, dark": { viewport: { width: 360, height: 740 }, colorScheme: "dark", hasTouch: true },
};

const PAGES = {
  "#/agents": "Agents",
  "#/agents/builder@admin": "Its conversations",
  "#/runs": "Routines",
  "#/people": "People",
  "#/contacts/directory": "Contacts",
  "#/reports": "Reports",
  "#/settings": "Settings",
  "#/to/promoter": "Write to promoter",
  "#/approvals": "Scheduled",
  "#/cases": "Cases",
  "#/keys/builder@admin": "Keys of builder@admin",
  "#/cases/all": "Cases",
  "#/activity": "Who talks to whom",
  "#/usage": "Ledger",
  "#/quarantine": "Quarantine",
  "#/audit": "Audit log",
  "#/more": "More",
};

for (const [device, options] of Object.entries(DEVICES)) {
  test(`axe finds no serious violation and nothing overflows: ${device}`, async (t) => {
    sample ??= await seedSampleData(suite.server);
    support ??= await seedSupportData(sample);
    work ??= await seedRuns(sample);
    await sample.startGroup(sample.operator, `Shift ${device}`, [sample.admin]);
    const inbox = await suite.open(t, options);
    const { page } = inbox;
    // Delete the webhooks, so that nothing calls the receiver's port after it closes.
    t.after(async () => {
      const { webhooks } = await sample.builder.call("GET", "/v1/webhooks");
      for (const { id } of webhooks) await sample.admin.call("DELETE", `/v1/webhooks/${id}`);
    });
    const violations = [];
    const audit = async (where) => {
      violations.push(
        ...(await inbox.accessibilityViolations()).map((violation) => `${where}: ${violation}`),
      );
      const overflowing = await page.evaluate(() =>
        [...document.querySelectorAll("html, .page, .timeline, .run-status, dialog, .nav-items")]
          .filter((one) => one.scrollWidth > one.clientWidth)
          .map((one) => one.className),
      );
      violations.push(...overflowing.map((name) => `${where}: ${name} overflows`));
    };

    await inbox.visit("");
    await page.getByLabel("Key or sign-in link").fill(sample.admin.key);
    await audit("sign-in");
    await inbox.click("Sign in");
    await inbox.sidebarLink("Checkout latency").waitFor();
    await audit("home");

    await inbox.sidebarLink("Checkout latency").click();
    await page.getByText("4 fields").click();
    assert.equal(await page.locator(".sidebar").isVisible(), options.viewport.width > 720);
    await audit("conversation");
    await inbox.composer.fill("@");
    await audit("mentions");
    await inbox.click("Conversation actions");
    await page.getByRole("menu").waitFor();
    await audit("menu");
    await page.keyboard.press("Escape");
    await inbox.click("Members");
    await inbox.waitForHeading("5 members");
    await audit("members");
    await page.keyboard.press("Escape");
    await page.keyboard.press("Control+k");
    await inbox.waitForHeading("Jump to");
    await audit("switcher");

    await sample.admin.waitUntilIndexed("go-ahead");
    await inbox.visit("#/search/all/migration");
    await page.locator(".hit").first().waitFor();
    await audit("search");
    await page.locator(".hit").first().click();
    await page.locator(".highlighted").waitFor();
    await audit("found message");

    const { url } = await webhookReceiver(t, 503);
    await inbox.visit("#/agents/builder@admin");
    await inbox.click("New key");
    await inbox.waitForHeading("New key for builder@admin");
    await audit("new key");
    await page.keyboard.press("Escape");
    await inbox.click("Add webhook");
    await inbox.waitForHeading("Add webhook");
    await audit("new webhook");
    await inbox.submit("Add webhook", "Add", { URL: url });
    await inbox.click("Done");
    await sample.admin.send("builder", "Are you there?");
    await inbox.chooseMenuItem(`Actions for ${url}`, "Deliveries");
    await inbox.waitForText("HTTP 503");
    await audit("deliveries");
    await page.keyboard.press("Escape");

    for (const [hash, heading] of Object.entries(PAGES)) {
      await inbox.visit(hash);
      await inbox.waitForHeading(heading);
      await audit(hash);
    }
    await inbox.visit(`#/c/${work.group}`);
    await page.locator(".run-status summary", { hasText: "Steps" }).click();
    await page.locator(".steps summary", { hasText: "Log" }).click();
    await audit("agents at work");
    await inbox.visit(`#/c/${work.notices}`);
    await inbox.waitForText("Alert from");
    await audit("notices");
    await inbox.visit(`#/runs/${work.run.id}`);
    await page.locator(".page .steps summary", { hasText: "Log" }).click();
    await audit("run");
    await inbox.visit("#/runs");
    await inbox.click("Add routine");
    await inbox.waitForHeading("Add routine");
    await audit("new routine");
    await inbox.visit(`#/approvals/${support.draft.id}`);
    await inbox.click("Edit");
    await audit("draft");
    await inbox.visit("#/cases/addresses");
    await inbox.click("New case");
    await inbox.waitForHeading("New case");
    await audit("new case");
    await inbox.visit("#/agents");
    await inbox.click("New agent");
    await inbox.waitForHeading("New agent");
    await audit("new agent");
    await inbox.submit("New agent", "Create", { Handle: `audit-${options.colorScheme}` });
    await inbox.waitForHeading("Connect it");
    await audit("key");
    assert.deepEqual(violations, []);
  });
}
