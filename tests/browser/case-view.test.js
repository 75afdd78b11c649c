import assert from "node:assert/strict";
import { test } from "node:test";
import { ApiClient, eventually, setUpSuite } from "./harness.js";

const suite = setUpSuite();

async function openCase(name) {
  const [staff, scout] = await suite.createOwnerAndAgent(`${name}-staff`);
  const customer = await ApiClient.create(suite.server, name, { kind: "human", customer: true });
  const fields = { title: "Late parcel", customer: name, member_handles: [scout.handle] };
  const { id } = (await staff.call("POST", "/v1/cases", fields)).case;
  await customer.send(id, "Where is it?");
  return { staff, scout, customer, id };
}

test("staff write notes by default, reply to the customer, and set assignee and status", async (t) => {
  const { staff, customer, id } = await openCase("ada");
  const inbox = await (await suite.open(t)).signIn(staff, `#/c/${id}`);
  const { page } = inbox;
  await inbox.message("Where is it?").getByText("From customer").waitFor();
  await inbox.sendMessage("The courier lost it");
  await inbox.message("The courier lost it").getByText("Internal note").waitFor();

  await inbox.click("Reply to customer");
  await page.getByLabel("Send as").fill("Parcel Desk");
  await page.getByPlaceholder("Write to the customer").fill("We have sent another");
  await inbox.composer.press("Enter");
  assert.equal(await inbox.composer.inputValue(), "We have sent another\n");
  assert.deepEqual(await inbox.accessibilityViolations(), []);
  await inbox.click("Send to customer");
  await inbox.message("We have sent another").getByText("To customer as Parcel Desk").waitFor();
  await page.getByPlaceholder("Write an internal note").waitFor();
  assert.deepEqual(
    (await customer.history(id)).map(({ sender, content }) => [sender, content.text]),
    [
      ["ada", "Where is it?"],
      ["Parcel Desk", "We have sent another"],
    ],
  );

  await page.getByRole("button", { name: "Status: Waiting on customer" }).waitFor();
  await inbox.chooseMenuItem("Assignee: Nobody", "Me");
  await page.getByRole("button", { name: "Assignee: ada-staff" }).waitFor();
  await inbox.chooseMenuItem("Status: Waiting on customer", "Resolved (tells the customer)");
  await page.getByRole("button", { name: "Status: Resolved" }).waitFor();
});

test("a customer's view shows nothing internal and calls no staff-only route", async (t) => {
  const { staff, customer, id } = await openCase("grace");
  await staff.send(id, "A difficult one");
  await staff.send(id, "We are looking", { audience: "customer" });
  // A rejected request logs a console error, which fails the test.
  const inbox = await (await suite.open(t)).signIn(customer);
  const { page } = inbox;
  await inbox.sidebarLink("Late parcel").click();
  await inbox.sendMessage("Thank you");
  await eventually(() => inbox.texts(), ["Where is it?", "We are looking", "Thank you"]);
  await inbox.message("We are looking").focus();
  await inbox.click("Message actions", inbox.message("We are looking"));
  await eventually(() => page.getByRole("menuitem").allInnerTexts(), ["Reply", "Copy text"]);
  await page.keyboard.press("Escape");
  assert.doesNotMatch(await page.locator(".app").innerText(), /grace-staff|difficult|note|agent/i);
  await customer.waitUntilIndexed("looking");
  await inbox.visit("#/search/all/looking");
  await page.locator(".hit", { hasText: "Customer Service" }).waitFor();
  await inbox.visit("#/settings");
  await page.getByLabel("Display name").fill("Grace");
  await inbox.click("Save profile");
  await inbox.waitForText("Saved");
});

test("an e-mail shows its headers, and a reply can set a subject and cc", async (t) => {
  const { admin, server } = suite;
  await admin.call("POST", "/v1/email/inboxes", { address: "help@example.com" });
  const response = await fetch(`${server.url}/v1/email/inbound`, {
    method: "POST",
    headers: { authorization: `Bearer ${admin.key}`, "content-type": "message/rfc822" },
    body: "From: kim@example.org\r\nTo: help@example.com\r\nSubject: <i>Refund</i>\r\n\r\nPlease refund me",
  });
  const { conversation_id: id } = await response.json();
  const inbox = await (await suite.open(t)).signIn(admin, `#/c/${id}`);
  const { page } = inbox;
  await inbox.message("Please refund me").getByText("Subject <i>Refund</i>").waitFor();
  await page.getByRole("link", { name: "Original e-mail" }).waitFor();
  await inbox.click("Reply to customer");
  await page.getByLabel("Subject").fill("Your refund");
  await page.getByLabel("Cc", { exact: true }).fill("a@example.org, b@example.org");
  await inbox.composer.fill("It is on its way");
  await inbox.composer.press("Control+Enter");
  for (const text of ["Subject Your refund", "Cc a@example.org, b@example.org", "E-mail sent"])
    await inbox.message("It is on its way").getByText(text).waitFor();

  await inbox.chooseMenuItem("Conversation actions", "Place legal hold");
  await page.locator(".view-header").getByText("Legal hold").waitFor();
});
