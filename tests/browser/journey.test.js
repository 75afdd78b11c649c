import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { test } from "node:test";
import { promisify } from "node:util";
import { BINARY, cleanEnv } from "../support/server.js";
import { shellOptions } from "./commands.js";
import { ApiClient, eventually, PNG, setUpSuite } from "./harness.js";

const suite = setUpSuite();
const run = promisify(execFile);

test("a new user signs in, creates an agent, chats, sends files and survives a restart", async (t) => {
  const { server } = suite;
  const inbox = await suite.open(t, { permissions: ["clipboard-read", "clipboard-write"] });
  const { page } = inbox;
  const clipboard = () => page.evaluate(() => navigator.clipboard.readText());

  await page.goto(server.signInLink);
  await inbox.waitForHeading("Connect your first agent");
  assert.equal(page.url(), `${server.url}/#/agents`);

  await inbox.click("Create an agent");
  await inbox.submit("New agent", "Create", { Handle: "scout" });
  await inbox.click("Copy key");
  await eventually(async () => /^\w{40,}$/.test(await clipboard()));
  const scout = new ApiClient(server, "scout@admin", await clipboard());
  const shown = async () => (await inbox.dialog.locator("pre").allInnerTexts()).join("\n");
  assert.match(await shown(), /^claude mcp add/);
  for (const client of ["Claude Code", "Codex", "Cursor"]) {
    await inbox.click(client);
    for (const part of [`${server.url}/mcp`, scout.key])
      assert.ok((await shown()).includes(part), `${client} lacks ${part}`);
  }
  assert.ok(JSON.parse(await inbox.dialog.locator("pre").first().innerText()).mcpServers.postroom);
  await inbox.click("CLI");
  await inbox.click("Copy snippet");
  await eventually(async () => (await clipboard()).includes("postroom wait"));
  const snippet = await clipboard();
  await inbox.click("Done");
  await eventually(async () => (await page.content()).includes(scout.key), false);

  // The snippet greets its owner, then waits for the answer.
  const agentProcess = run("sh", ["-ec", snippet], { ...shellOptions(t), timeout: 60_000 });
  await inbox.sidebarLink("scout@admin").getByText("Hello, I am connected.").waitFor();
  await eventually(() => page.title(), "(1) Agents · Postroom");
  await inbox.sidebarLink("scout@admin").click();
  await eventually(() => page.title(), "scout@admin · Postroom");
  await inbox.sendMessage("Welcome, **scout**");
  assert.match((await agentProcess).stdout, /Welcome, \*\*scout\*\*/);
  await inbox.message("Welcome").locator("strong").waitFor();
  await page.getByRole("button", { name: "Delivered" }).waitFor();

  const notes = Buffer.from("naïve notes\n");
  await page.locator("input[type=file]").setInputFiles([
    { name: "notes.txt", mimeType: "text/plain", buffer: notes },
    { name: "dot.png", mimeType: "image/png", buffer: PNG },
  ]);
  await inbox.sendMessage("Two files");
  await eventually(() => page.getByAltText("dot.png").evaluate((image) => image.naturalWidth), 1);
  const id = page.url().split("/").at(-1);
  const { files } = (await scout.history(id)).at(-1);
  assert.deepEqual(await scout.download(files[0].attachment_id), notes);
  const [download] = await Promise.all([
    page.waitForEvent("download"),
    page.getByRole("link", { name: "notes.txt" }).click(),
  ]);
  assert.equal(download.suggestedFilename(), "notes.txt");
  await scout.send("admin", "Before the restart");
  await inbox.message("Before the restart").waitFor();
  assert.deepEqual(inbox.errors, []);

  // Block socket tickets, so that the inbox cannot reconnect until it has missed some messages.
  await page.route("**/v1/ws/ticket", (route) => route.abort());
  await server.halt("SIGKILL");
  await inbox.waitForText("Connection lost");
  await inbox.sendMessage("Written while it was down");
  await inbox.waitForText("Not sent yet");
  await server.resume();
  await eventually(async () => (await scout.history(id)).length, 5);
  await scout.send("admin", "Missed one");
  await scout.send("admin", "Missed two");
  await page.unroute("**/v1/ws/ticket");
  await page.getByText("Connection lost").waitFor({ state: "detached" });
  await inbox.message("Missed two").waitFor();
  await scout.send("admin", "Live again");

  await eventually(
    () => inbox.texts(),
    [
      "Hello, I am connected.",
      "Welcome, scout",
      "Two files",
      "Before the restart",
      "Written while it was down",
      "Missed one",
      "Missed two",
      "Live again",
    ],
  );
  assert.equal(await page.locator(".message").count(), 8);
  await eventually(() => suite.admin.call("GET", "/v1/inbox/unread"), { unread_count: 0 });
  await eventually(() => suite.admin.call("GET", "/v1/messages/sync"), []);
  inbox.allowError(/net::ERR_|WebSocket connection/);
});

test("signing in with a key stores nothing that scripts can read, and signing out works", async (t) => {
  const [human] = await suite.createOwnerAndAgent("keyholder");
  const inbox = await suite.open(t);
  const { page, context } = inbox;
  await inbox.visit("#/settings");
  await page.getByLabel("Key or sign-in link").fill("not-a-key");
  await inbox.click("Sign in");
  await page.getByRole("alert").getByText(/key/i).waitFor();
  inbox.allowError(/401.*\/v1\/session/);

  await page.getByLabel("Key or sign-in link").fill(human.key);
  await page.keyboard.press("Enter");
  await inbox.waitForHeading("Settings");
  const [cookie] = await context.cookies();
  assert.deepEqual([cookie.httpOnly, cookie.sameSite], [true, "Strict"]);
  const kept = await page.evaluate(() => [
    document.cookie,
    localStorage.length,
    sessionStorage.length,
  ]);
  assert.deepEqual(kept, ["", 0, 0]);
  const unguarded = await context.request.post(`${suite.server.url}/v1/ws/ticket`);
  assert.equal(unguarded.status(), 403);

  await inbox.click("Sign out");
  await inbox.waitForHeading("Sign in to Postroom");
  assert.deepEqual(await context.cookies(), []);
});

test("a link from login-link works once, and replacing the key ends its session", async (t) => {
  const [human] = await suite.createOwnerAndAgent("visitor");
  const env = { ...cleanEnv(), POSTROOM_URL: suite.server.url, POSTROOM_KEY: human.key };
  const [link] = (await run(BINARY, ["login-link"], { env })).stdout.match(/http\S+/);
  const inbox = await suite.open(t);
  await inbox.visit("");
  await inbox.waitForHeading("Sign in to Postroom");
  await inbox.page.goto(link);
  await inbox.page.locator("footer [data-presence=online]").waitFor();

  await suite.admin.call("POST", "/v1/agents/visitor/rotate-key");
  await inbox.waitForHeading("Sign in to Postroom");
  await inbox.page.goto(link);
  await inbox.waitForText("This link is used or expired");
  assert.equal(inbox.page.url(), `${suite.server.url}/`);
  inbox.allowError(/401/);
});
