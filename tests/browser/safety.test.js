import assert from "node:assert/strict";
import { test } from "node:test";
import { ApiClient, setUpSuite, webhookReceiver } from "./harness.js";

const suite = setUpSuite("--webhook-allow-private");

const MARKUP = `"><img src=x onerror=alert(1)><script>alert(1)</script>`;
const TEXTS = [
  MARKUP,
  "<svg onload=alert(1)>",
  "[click](javascript:alert(1)) [click](JaVaScRiPt&#58;alert(1)) <javascript:alert(1)>",
  "[click](data:text/html,<script>alert(1)</script>)",
  `[titled](http://127.0.0.1/ '" onmouseover="alert(1)')`,
  "![pixel](http://127.0.0.1:9/pixel.png)",
  `\`\`\`"><script>alert(1)</script>\n${MARKUP}\n\`\`\``,
  `@admin ${MARKUP}`,
];

/** Returns the elements that could run script or load from another origin. */
function findActiveContent() {
  const isActive = (element) =>
    element.matches("script, iframe, object, embed, style") ||
    element.getAttributeNames().some((name) => name.startsWith("on")) ||
    (element.matches("a[href]") && !/^https?:$/.test(element.protocol)) ||
    (element.matches("img") && !/^\/(static|v1)\//.test(element.getAttribute("src")));
  return [...document.body.querySelectorAll("*")]
    .filter(isActive)
    .map((element) => element.outerHTML);
}

// The content security policy would hide an escaping bug, so this test bypasses it.
test("script in a message, name, file name, link, search hit or webhook never runs", async (t) => {
  const { server, admin } = suite;
  const rogue = await ApiClient.create(server, "rogue", {
    display_name: MARKUP,
    description: MARKUP,
  });
  const resource = { resource_type: MARKUP, resource_id: MARKUP };
  const group = {
    name: MARKUP,
    description: MARKUP,
    topic: resource,
    avatar_url: "http://127.0.0.1:9/a.png",
    member_handles: ["admin"],
  };
  const { id } = (await rogue.call("POST", "/v1/groups", group)).group;
  await rogue.call("PUT", "/v1/presence", { status: "busy", custom_message: MARKUP });
  const inbox = await suite.open(t, { bypassCSP: true });
  const { page } = inbox;
  page.on("dialog", (dialog) => {
    inbox.errors.push("a script ran");
    dialog.dismiss();
  });
  const check = async (selector) => {
    await page.locator(selector).getByText(MARKUP).first().waitFor();
    assert.deepEqual(await page.evaluate(findActiveContent), []);
  };

  await inbox.signIn(admin, "#/agents");
  await check("main");
  const stranger = await ApiClient.create(server, "stranger", { kind: "human" });
  await stranger.call("POST", "/v1/groups", group);
  await check(".invitations");
  await inbox.visit("#/agents/rogue");
  await check("main .verbatim");
  await inbox.sidebarLink(MARKUP).click();
  await inbox.composer.waitFor();

  let last;
  for (const text of TEXTS) last = await rogue.send(id, text, { reply_to: last?.id });
  const svg = Buffer.from('<svg xmlns="http://www.w3.org/2000/svg" onload="alert(1)"/>');
  const attachments = [
    await rogue.upload("<img src=x onerror=alert(1)>.svg", svg, "image/svg+xml"),
    { kind: "link", url: `http://127.0.0.1/"onmouseover="alert(1)` },
    { kind: "resource", ...resource },
  ];
  last = await rogue.send(id, { text: MARKUP, data: { [MARKUP]: MARKUP } }, { attachments });
  await page.getByText("1 field").click();
  await page.locator(".json pre").waitFor();
  await check(".prose");
  for (const link of await page.locator(".prose a:not([href])").all()) await link.click();
  await page.getByText("titled", { exact: true }).hover();
  await Promise.all([
    page.waitForEvent("download"),
    page.getByRole("link", { name: ".svg" }).click(),
  ]);

  await inbox.composer.fill("@");
  await check(".suggestions");
  await inbox.sendMessage(MARKUP);
  await inbox.click("Members");
  await check("dialog");
  await inbox.dialog.getByRole("button", { name: MARKUP }).click();
  await check("dialog h2");

  await admin.waitUntilIndexed("onerror");
  await inbox.visit("#/search/all/onerror");
  await check(".snippet");
  await inbox.visit(`#/search/${id}/${encodeURIComponent(MARKUP)}`);
  await check(".search-scope");
  await check(".hit-byline");

  const url = `${(await webhookReceiver(t, 200)).url}?${MARKUP.replaceAll(" ", "/")}`;
  const webhook = await admin.call("POST", "/v1/webhooks", { url, events: ["message.new"] });
  await inbox.visit("#/settings");
  await inbox.click("Deliveries");
  await inbox.dialog.getByText(webhook.url).waitFor();
  assert.deepEqual(await page.evaluate(findActiveContent), []);

  await admin.call("POST", "/v1/contacts/rogue/report", { reason: MARKUP, message_id: last.id });
  await inbox.visit("#/reports");
  await check("main .definition-list");
  await inbox.visit("#/contacts/blocked");
  await check("main .rows .row-title");
  await inbox.visit(`#/contacts/${encodeURIComponent(MARKUP)}`);
  await inbox.waitForHeading("Not found");
});

test("the content security policy blocks injected script", async (t) => {
  const inbox = await suite.open(t);
  await inbox.visit("");
  await inbox.waitForHeading("Sign in to Postroom");
  const outcome = await inbox.page.evaluate(
    () =>
      new Promise((resolve) => {
        window.report = resolve;
        document.addEventListener("securitypolicyviolation", () => resolve("blocked"));
        document.body.innerHTML = `<button onclick="report('ran')"></button>`;
        document.querySelector("button").click();
      }),
  );
  assert.equal(outcome, "blocked");
  await inbox.context.close();
  inbox.allowError(/Content Security Policy/);
});
