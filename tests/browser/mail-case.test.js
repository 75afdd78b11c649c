import assert from "node:assert/strict";
import { after, test } from "node:test";
import { mailIn, runAs } from "./commands.js";
import { eventually, setUpSuite } from "./harness.js";
import { smtpServer } from "./smtp-server.js";

const smtp = await smtpServer();
const suite = setUpSuite("--smtp-url", smtp.url);
after(smtp.stop);

const DRAFTED = "Your parcel left on Monday.";
const EDITED = `${DRAFTED}\nIt should reach you by Friday — sorry for the wait.`;

test("a mail opens a case, an agent drafts, a person approves, and the next mail joins the case", async (t) => {
  const [human, scout] = await suite.createOwnerAndAgent("clerk");
  const [from, to] = ["Dana <dana@example.org>", "support@example.com"];
  await suite.admin.call("POST", "/v1/email/inboxes", {
    address: to,
    member_handles: [scout.handle, human.handle],
  });
  const stopAgent = runAs(scout, "sh", "-c", `cat >/dev/null; printf %s '${DRAFTED}'`);
  t.after(stopAgent);
  await eventually(async () => (await scout.call("GET", "/v1/proactive/settings")).enabled);
  const inbox = await (await suite.open(t)).signIn(human, "#/cases");
  const { page } = inbox;
  const card = (column) => page.getByRole("region", { name: column }).getByRole("link");
  await inbox.waitForHeading("No cases yet");

  const first = "<order-1182@example.org>";
  const subject = "Where is my parcel?";
  await mailIn(
    suite.admin,
    { From: from, To: to, Subject: subject, "Message-ID": first },
    "I ordered it a week ago.",
  );
  await card("Needs approval").waitFor();
  await stopAgent();

  await page.getByRole("link", { name: "Approvals 1 open" }).press("Enter");
  await page.locator("a:focus", { hasText: DRAFTED }).waitFor();
  await page.keyboard.press("Enter");
  await inbox.waitForText("The customer will get this by e-mail.");
  await inbox.waitForText("dana@example.org");
  await page.getByRole("region", { name: "Latest messages" }).getByText("a week ago").waitFor();
  await page.keyboard.press("e");
  await page.keyboard.press("Control+End");
  await page.keyboard.type(EDITED.slice(DRAFTED.length));
  await page.keyboard.press("Control+Enter");
  await inbox.waitForText("Approved by clerk");

  const { headers, text, to: recipients } = await smtp.nextMail();
  assert.deepEqual(recipients, ["dana@example.org"]);
  assert.equal(text.replaceAll("\r\n", "\n").trim(), EDITED);
  assert.deepEqual(
    [headers.from, headers.subject, headers["in-reply-to"], headers.references],
    [`Customer Service <${to}>`, `Re: ${subject}`, first, first],
  );
  await inbox.visit("#/cases");
  await card("Waiting on customer").waitFor();

  await mailIn(
    suite.admin,
    {
      From: from,
      To: to,
      Subject: "Thanks",
      "Message-ID": "<thanks@example.org>",
      "In-Reply-To": headers["message-id"],
    },
    "Friday is fine.",
  );
  await card("Waiting on us").click();
  await inbox.message("Friday is fine.").waitFor();
  await inbox.message("sorry for the wait").waitFor();
  assert.equal((await suite.admin.call("GET", "/v1/cases")).cases.length, 1);

  await mailIn(
    suite.admin,
    { From: "eve@example.net", "Reply-To": from, To: to, Subject: "Cancel it" },
    "This is Dana.",
  );
  await inbox.visit("#/cases");
  await page.getByRole("link", { name: "Cancel it" }).first().click();
  await inbox.message("This is Dana.").getByText("Not from the customer's address").waitFor();
});
