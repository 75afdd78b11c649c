import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { test } from "node:test";
import { promisify } from "node:util";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { mailIn, shellOptions } from "./commands.js";
import { ApiClient, eventually, setUpSuite } from "./harness.js";

const suite = setUpSuite();
const run = promisify(execFile);

const secret = (inbox) => inbox.dialog.locator(".secret code").innerText();
const keyRow = (inbox, name) => inbox.page.locator(".keys li", { hasText: name });
const fetchAccount = (key) => suite.server.call(key, "GET", "/v1/agents/me");

async function addKey(maker, holder, name, scopes) {
  const path = `/v1/agents/${holder.handle}/keys`;
  const { api_key } = await maker.call("POST", path, { name, scopes });
  return new ApiClient(suite.server, holder.handle, api_key);
}

test("a new agent's snippets use a read-and-send key, and each one works", async (t) => {
  const [human] = await suite.createOwnerAndAgent("maker");
  const inbox = await (await suite.open(t)).signIn(human, "#/agents");
  await inbox.click("New agent");
  await inbox.submit("New agent", "Create", { Handle: "echo" });
  const readSend = new ApiClient(suite.server, "echo@maker", await secret(inbox));
  await assert.rejects(readSend.call("GET", "/v1/webhooks"), /SCOPE_REQUIRED/);
  const snippet = async (client) => {
    await inbox.click(client, inbox.dialog);
    return (await inbox.dialog.locator("pre").allInnerTexts()).join("\n");
  };
  const { conversation_id: id } = await human.send("echo", "First");
  const replies = async () =>
    (await human.history(id)).flatMap((one) =>
      one.sender === readSend.handle ? one.content.text : [],
    );

  for (const client of ["Claude Code", "Codex", "Cursor"])
    assert.ok((await snippet(client)).includes(readSend.key), client);
  const mcp = new Client({ name: "test", version: "1" });
  const requestInit = { headers: { authorization: `Bearer ${readSend.key}` } };
  await mcp.connect(
    new StreamableHTTPClientTransport(new URL(`${suite.server.url}/mcp`), { requestInit }),
  );
  await mcp.callTool({ name: "send_message", arguments: { to: "maker", body: "By MCP" } });
  await mcp.close();
  assert.deepEqual(await replies(), ["By MCP"]);

  const shell = shellOptions(t);
  for (const [client, program, flag] of [
    ["CLI", "sh", "-ec"],
    ["curl", "sh", "-ec"],
    ["Python", "python3", "-c"],
  ]) {
    const before = (await replies()).length;
    await human.send(id, `For ${client}`);
    const { stdout } = await run(program, [flag, await snippet(client)], shell);
    assert.ok(stdout.includes(`For ${client}`), `${client} printed ${stdout}`);
    assert.deepEqual((await replies()).slice(before), ["Hello, I am connected."]);
  }

  // With `exec`, killing the shell's process kills the runner itself.
  const script = (await snippet("Any command")).replace("postroom run", "exec postroom run");
  const runner = spawn("sh", ["-ec", script], { ...shell, stdio: "ignore" });
  const exited = once(runner, "exit");
  t.after(() => (runner.kill("SIGKILL"), exited));
  await eventually(async () => (await readSend.call("GET", "/v1/proactive/settings")).enabled);
  await human.send(id, "louder");
  await eventually(async () => (await replies()).at(-1).trim(), "LOUDER");

  await inbox.click("Full access");
  const full = await secret(inbox);
  await suite.server.call(full, "GET", "/v1/webhooks");
  assert.ok((await inbox.dialog.locator("pre").innerText()).includes(full));
  await inbox.click("Done");
  // A closed dialog has lost its role, but stays in the page until its `close` event.
  await inbox.page.locator("dialog").waitFor({ state: "detached" });
  const html = await inbox.page.content();
  assert.ok(!html.includes(full) && !html.includes(readSend.key));
});

test("the main key is still shown when the read-and-send key cannot be created", async (t) => {
  await suite.createOwnerAndAgent("recipient");
  const inbox = await (await suite.open(t)).signIn(suite.admin, "#/agents");
  await inbox.click("New agent");
  await inbox.submit("New agent", "Create", { Handle: "gift", Owner: "recipient" });
  await inbox.waitForText("recipient can make one that only reads and sends");
  assert.equal((await fetchAccount(await secret(inbox))).handle, "gift@recipient");
  await inbox.click("Done");

  await inbox.page.route("**/keys", (route) => route.abort());
  inbox.allowError(/ERR_FAILED/);
  await inbox.click("New agent");
  await inbox.submit("New agent", "Create", { Handle: "unlucky" });
  await inbox.waitForText("could not be made. The server cannot be reached.");
  assert.equal((await fetchAccount(await secret(inbox))).handle, "unlucky@admin");
});

test("an owner makes, lists and deletes an agent's keys, and replacing ends them all", async (t) => {
  const [human, scout] = await suite.createOwnerAndAgent("keeper");
  const inbox = await suite.open(t, { timezoneId: "Asia/Tokyo" });
  await inbox.signIn(human, `#/agents/${scout.handle}`);
  const [name, title] = ["<b>Laptop</b>", "New key for scout@keeper"];
  await keyRow(inbox, "main key").getByText("Can do everything").waitFor();

  await inbox.click("New key");
  await inbox.dialog.getByLabel("Name").fill(name);
  const [read, send] = [/^Read/, /^Send/].map((label) =>
    inbox.dialog.getByRole("checkbox", { name: label }),
  );
  await read.uncheck();
  await send.uncheck();
  await inbox.click("Make key");
  await inbox.waitForText("Choose at least one");
  await read.check();
  await inbox.dialog.getByLabel("Last day").fill("2020-01-01");
  await inbox.click("Make key");
  await inbox.waitForText("The last day is in the past");
  await inbox.submit(title, "Make key", { "Last day": "2099-03-04" });
  const laptop = await secret(inbox);
  await inbox.click("Done");
  await keyRow(inbox, name)
    .getByText(/^Can readEnds Mar 4, 2099.*Never used$/)
    .waitFor();
  const { keys } = await human.call("GET", `/v1/agents/${scout.handle}/keys`);
  assert.equal(Date.parse(keys[1].expires_at), Date.parse("2099-03-04T14:59:59Z"));
  await fetchAccount(laptop);
  await keyRow(inbox, name).getByText("Last used").waitFor();

  await inbox.click(`Delete the key ${name}`);
  await inbox.submit(`Delete the key “${name}”?`, "Delete key");
  await keyRow(inbox, name).waitFor({ state: "detached" });
  await assert.rejects(fetchAccount(laptop), /INVALID_API_KEY/);
  await fetchAccount(scout.key);

  await inbox.click("Make a key to connect it");
  const connected = await secret(inbox);
  await inbox.click("Done");
  await keyRow(inbox, "Can read and send").waitFor();
  await inbox.chooseMenuItem("Actions for scout@keeper", "Replace key");
  await inbox.waitForText("Every key of scout@keeper stops working at once");
  await inbox.submit("Replace the key of scout@keeper?", "Replace key");
  await assert.rejects(
    suite.server.call(await secret(inbox), "GET", "/v1/webhooks"),
    /SCOPE_REQUIRED/,
  );
  await assert.rejects(fetchAccount(connected), /INVALID_API_KEY/);
});

test("Settings deletes a person's key, and gives the commands that make and replace one", async (t) => {
  const [human] = await suite.createOwnerAndAgent("holder");
  const inbox = await (await suite.open(t)).signIn(human, "#/settings");
  const shell = shellOptions(t);
  shell.env.POSTROOM_KEY = human.key;
  const command = await inbox.page.locator(".keys pre").innerText();
  const { api_key } = JSON.parse((await run("sh", ["-ec", command], shell)).stdout);
  assert.equal(await keyRow(inbox, "main key").getByRole("button").count(), 0);
  await inbox.click("Delete the key Laptop");
  await inbox.submit("Delete the key “Laptop”?", "Delete key");
  await assert.rejects(fetchAccount(api_key), /INVALID_API_KEY/);

  inbox.allowError(/401/);
  shell.env.POSTROOM_URL = suite.server.url;
  await run("sh", ["-ec", await inbox.page.locator(".keys p code").innerText()], shell);
  await inbox.waitForHeading("Sign in to Postroom");
});

test("a session with a limited key is told which scope it lacks, and can sign out", async (t) => {
  const [human, scout] = await suite.createOwnerAndAgent("limited");
  const readSend = await addKey(human, human, "Phone", ["read", "send"]);
  const inbox = await (await suite.open(t)).signIn(readSend, `#/agents/${scout.handle}`);
  inbox.allowError(/403/);
  const reason = "This needs a key with the “manage” scope";
  await inbox.waitForHeading("Its conversations");
  await inbox.waitForText(reason);
  await inbox.visit("#/settings");
  await inbox.click("Save profile");
  await inbox.page.getByRole("alert").getByText(reason).waitFor();
  await inbox.click("Sign out");
  await inbox.waitForHeading("Sign in to Postroom");
});

test("signing out also ends sessions started from this session's sign-in links", async (t) => {
  const [human] = await suite.createOwnerAndAgent("traveller");
  const inbox = await suite.open(t, { permissions: ["clipboard-read", "clipboard-write"] });
  await inbox.signIn(human, "#/settings");
  await inbox.waitForText("Signing out here signs them out too.");
  await inbox.click("Copy a sign-in link");
  await inbox.waitForText("Copied");
  const phone = await suite.open(t);
  await phone.page.goto(await inbox.page.evaluate(() => navigator.clipboard.readText()));
  await phone.page.locator("footer [data-presence=online]").waitFor();
  for (const one of [inbox, phone]) one.allowError(/401/);
  await inbox.click("Sign out");
  await phone.waitForHeading("Sign in to Postroom");
});

test("a leaked-key notice links to the page that deletes or replaces the key", async (t) => {
  const { admin, server } = suite;
  const [human, scout] = await suite.createOwnerAndAgent("careless");
  const leaked = await addKey(human, scout, "Pasted", ["read"]);
  const customer = await ApiClient.create(server, "dana", { kind: "human", customer: true });
  await admin.call("POST", "/v1/email/inboxes", { address: "help@example.com" });
  const headers = { From: "eve@example.net", To: "help@example.com", Subject: "Found these" };
  await mailIn(admin, headers, `${leaked.key}\r\n${customer.key}`);
  const follow = async (reader) => {
    const inbox = await (await suite.open(t)).signIn(reader);
    await inbox.page.locator(".conversation-link", { hasText: "held a working key" }).click();
    await inbox.page.getByRole("link", { name: "Go to the key" }).click();
    return inbox;
  };

  const inbox = await follow(human);
  await inbox.click("Delete the key Pasted", keyRow(inbox, "leaked"));
  await inbox.submit("Delete the key “Pasted”?", "Delete key");
  await inbox.waitForText("The leaked key is gone");
  await assert.rejects(fetchAccount(leaked.key), /INVALID_API_KEY/);

  const adminInbox = await follow(admin);
  await adminInbox.click("Replace key");
  await adminInbox.submit("Replace the key of dana?", "Replace key");
  assert.equal((await fetchAccount(await secret(adminInbox))).handle, "dana");
  await assert.rejects(fetchAccount(customer.key), /INVALID_API_KEY/);
});
