import assert from "node:assert/strict";
import { test } from "node:test";
import { setDesk } from "./desk.js";
import { receiver, stage } from "./harness.js";
import { setScene } from "./scene.js";

const world = stage("--webhook-allow-private", "--metering", "on", "--safety", "enforce");
let scene, desk;

const LOOKS = {
  "desktop, light": { viewport: { width: 1280, height: 800 }, colorScheme: "light" },
  "phone, dark": { viewport: { width: 360, height: 740 }, colorScheme: "dark", hasTouch: true },
};

const PAGES = {
  "#/agents": "Agents",
  "#/agents/builder@admin": "Its conversations",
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

for (const [look, options] of Object.entries(LOOKS)) {
  test(`axe finds no serious fault and nothing overflows: ${look}`, async (t) => {
    scene ??= await setScene(world.server);
    desk ??= await setDesk(scene);
    await scene.startGroup(scene.operator, `Shift ${look}`, [scene.admin]);
    const inbox = await world.open(t, options);
    const { page } = inbox;
    // No call may go to the receiver's port once it is closed.
    t.after(async () => {
      const { webhooks } = await scene.builder.call("GET", "/v1/webhooks");
      for (const { id } of webhooks) await scene.admin.call("DELETE", `/v1/webhooks/${id}`);
    });
    const faults = [];
    const audit = async (place) => {
      faults.push(...(await inbox.accessibilityFaults()).map((fault) => `${place}: ${fault}`));
      const overflowing = await page.evaluate(() =>
        [...document.querySelectorAll("html, .page, .timeline, dialog, .destinations")]
          .filter((one) => one.scrollWidth > one.clientWidth)
          .map((one) => one.className),
      );
      faults.push(...overflowing.map((name) => `${place}: ${name} overflows`));
    };

    await inbox.visit("");
    await page.getByLabel("Key or sign-in link").fill(scene.admin.key);
    await audit("sign-in");
    await inbox.click("Sign in");
    await inbox.listed("Checkout latency").waitFor();
    await audit("home");

    await inbox.listed("Checkout latency").click();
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
    await inbox.heading("5 members");
    await audit("members");
    await page.keyboard.press("Escape");
    await page.keyboard.press("Control+k");
    await inbox.heading("Jump to");
    await audit("switcher");

    await scene.admin.untilFound("go-ahead");
    await inbox.visit("#/search/all/migration");
    await page.locator(".hit").first().waitFor();
    await audit("search");
    await page.locator(".hit").first().click();
    await page.locator(".revealed").waitFor();
    await audit("found message");

    const { url } = await receiver(t, 503);
    await inbox.visit("#/agents/builder@admin");
    await inbox.click("New key");
    await inbox.heading("New key for builder@admin");
    await audit("new key");
    await page.keyboard.press("Escape");
    await inbox.click("Add webhook");
    await inbox.heading("Add webhook");
    await audit("new webhook");
    await inbox.submit("Add webhook", "Add", { URL: url });
    await inbox.click("Done");
    await scene.admin.send("builder", "Are you there?");
    await inbox.choose(`Actions for ${url}`, "Deliveries");
    await inbox.see("HTTP 503");
    await audit("deliveries");
    await page.keyboard.press("Escape");

    for (const [hash, heading] of Object.entries(PAGES)) {
      await inbox.visit(hash);
      await inbox.heading(heading);
      await audit(hash);
    }
    await inbox.visit(`#/approvals/${desk.draft.id}`);
    await inbox.click("Edit");
    await audit("draft");
    await inbox.visit("#/cases/addresses");
    await inbox.click("New case");
    await inbox.heading("New case");
    await audit("new case");
    await inbox.visit("#/agents");
    await inbox.click("New agent");
    await inbox.heading("New agent");
    await audit("new agent");
    await inbox.submit("New agent", "Create", { Handle: `audit-${options.colorScheme}` });
    await inbox.heading("Connect it");
    await audit("key");
    assert.deepEqual(faults, []);
  });
}
