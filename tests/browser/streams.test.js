import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { BINARY, cleanEnv } from "../support/server.js";
import { eventually, setUpSuite } from "./harness.js";

const suite = setUpSuite();

const streamingTexts = ({ page }) => page.locator(".streaming .prose").allTextContents();

/** Runs a shell command as an agent, in the server's data directory. */
async function runAs(t, agent, line) {
  const { url, dataDir } = suite.server;
  const runner = spawn(BINARY, ["run", "--", "sh", "-c", line], {
    cwd: dataDir,
    env: { ...cleanEnv(), POSTROOM_URL: url, POSTROOM_KEY: agent.key },
    stdio: "ignore",
  });
  const ended = once(runner, "exit");
  t.after(() => (runner.kill(), ended));
  await eventually(async () => (await agent.call("GET", "/v1/proactive/settings")).enabled);
}

/** Starts a streaming message, and returns functions that append to it and end it. */
async function stream(agent, id) {
  const message = await agent.send(id, undefined, { streaming: true });
  const step = (name, body) => agent.call("POST", `/v1/messages/${message.id}/${name}`, body);
  let index = 0;
  return { step, write: (text) => step("chunks", { index: index++, text }) };
}

test("a shell command's reply is shown while it streams and after it completes", async (t) => {
  const [human, scout] = await suite.createOwnerAndAgent("newcomer");
  const usage = `{"model": "tiny", "token_count": 1200, "cost_usd": 0.0031}`;
  await runAs(
    t,
    scout,
    `printf 'You said **%s**' "$(cat)"; until [ -e go ]; do sleep 0.05; done; echo ', and I agree.'; echo '${usage}' > "$POSTROOM_USAGE_FILE"`,
  );
  const inbox = await (await suite.open(t)).signIn(human, `#/to/${scout.handle}`);
  await inbox.sendMessage("hello");
  await eventually(() => streamingTexts(inbox), ["You said **hello**"]);
  await inbox.waitForText("scout@newcomer is working…");
  assert.deepEqual(await inbox.accessibilityViolations(), []);

  writeFileSync(join(suite.server.dataDir, "go"), "");
  await eventually(() => inbox.texts(), ["hello", "You said hello, and I agree."]);
  assert.deepEqual(await streamingTexts(inbox), []);
  await inbox.waitForText("tiny · 1,200 tokens · $0.0031");
  await inbox.page.getByText("is working…").waitFor({ state: "detached" });
});

test("a reload or a lost chunk mid-stream still ends with exactly the final text", async (t) => {
  const [human, scout] = await suite.createOwnerAndAgent("latecomer");
  const { conversation_id: id } = await human.send(scout.handle, "Count");
  const inbox = await suite.open(t);
  await inbox.page.routeWebSocket(/\/v1\/ws/, (socket) => {
    const isLost = (frame) => JSON.parse(frame).payload?.text === " lost";
    socket.connectToServer().onMessage((frame) => isLost(frame) || socket.send(frame));
  });
  await inbox.signIn(human, `#/c/${id}`);
  const { write, step } = await stream(scout, id);
  let text = "";
  const add = (chunk) => ((text += chunk), write(chunk));
  await add("<b>één</b>");
  await eventually(() => streamingTexts(inbox), [text]);

  let isReloading = true;
  const counting = (async () => {
    for (let count = 0; isReloading; count++) await add(count < 2000 ? ` ${count}` : "");
  })();
  await inbox.page.reload();
  await inbox.page.locator(".streaming").waitFor();
  isReloading = false;
  await counting;
  await eventually(() => streamingTexts(inbox), [text]);

  await add(" lost");
  await add(" 😀");
  await eventually(() => streamingTexts(inbox), [text]);
  await step("complete", {});
  await eventually(() => inbox.texts(), ["Count", text]);
  assert.deepEqual(await streamingTexts(inbox), []);
});

test("a stream's final text and files replace what was streamed", async (t) => {
  const [human, scout] = await suite.createOwnerAndAgent("reviser");
  const { conversation_id: id } = await human.send(scout.handle, "Report");
  const inbox = await (await suite.open(t)).signIn(human, `#/c/${id}`);
  const { write, step } = await stream(scout, id);
  await write("10% 50%");
  await eventually(() => streamingTexts(inbox), ["10% 50%"]);
  const file = await scout.upload("output.txt", Buffer.from("All of it"), "text/plain");
  await step("complete", { text: "Done", attachments: [file] });
  await inbox.message("Done").getByRole("link", { name: "output.txt" }).waitFor();
  assert.deepEqual(await inbox.texts(), ["Report", "Done"]);
  assert.deepEqual(await streamingTexts(inbox), []);
});

test("a cancelled stream disappears, and an interrupted one is tagged", async (t) => {
  const [human, scout] = await suite.createOwnerAndAgent("watcher");
  const { conversation_id: id } = await human.send(scout.handle, "Go on");
  const inbox = await (await suite.open(t)).signIn(human, `#/c/${id}`);
  const [first, second] = [await stream(scout, id), await stream(scout, id)];
  await first.write("Never mind");
  await second.write("Half a");
  await eventually(async () => (await streamingTexts(inbox)).sort(), ["Half a", "Never mind"]);
  await first.step("cancel", {});
  await eventually(() => streamingTexts(inbox), ["Half a"]);
  await second.step("complete", { interrupted: true });
  await inbox.message("Half a").getByText("Interrupted").waitFor();
  assert.deepEqual(await streamingTexts(inbox), []);
});

test("an owner follows, retries and cancels runs, and saves only the changed settings", async (t) => {
  const [human, scout] = await suite.createOwnerAndAgent("owner");
  const inbox = await (await suite.open(t)).signIn(human, `#/agents/${scout.handle}`);
  const { page } = inbox;
  await page.getByLabel("Runs a day").fill("40");
  await scout.call("PUT", "/v1/proactive/settings", { enabled: true });
  const saving = page.waitForRequest((request) => request.method() === "PUT");
  await inbox.click("Save settings");
  assert.deepEqual((await saving).postDataJSON(), { max_runs_per_day: 40 });

  await human.send(scout.handle, "Check the disks");
  const run = page.locator("li", { has: page.locator(".row-title", { hasText: "Check the" }) });
  await run.getByText("Pending").waitFor();
  const { id } = (await scout.call("POST", "/v1/runs/claim", {})).run;
  await scout.call("POST", `/v1/runs/${id}/fail`, { error: "df: <not found>" });
  await run.getByText("df: <not found>").waitFor();
  assert.deepEqual(await inbox.accessibilityViolations(), []);
  await inbox.click("Retry", run);
  await inbox.click("Cancel", run);
  await run.getByText("cancelled by owner").waitFor();
});
