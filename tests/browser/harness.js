// Drives the system's Chromium against a real server.

import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { createServer } from "node:http";
import { delimiter, join } from "node:path";
import { text } from "node:stream/consumers";
import { after, before } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import axe from "axe-core";
import { chromium } from "playwright-core";
import WebSocket from "ws";
import { Server } from "../support/server.js";

const WAIT_TIMEOUT_MS = 30_000;

export const PNG = Buffer.from(
  "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg==",
  "base64",
);

export function launchBrowser() {
  // The headless build opens no window for each test, so it needs far less processor time.
  const candidates = ["chromium-headless-shell", "chromium"].flatMap((name) =>
    process.env.PATH.split(delimiter).map((folder) => join(folder, name)),
  );
  const executablePath = candidates.find(existsSync);
  assert.ok(executablePath, "these tests need `chromium` or its headless shell on the PATH");
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
}

/** Polls until `read` returns `expected`. */
export async function eventually(read, expected = true) {
  const deadline = Date.now() + WAIT_TIMEOUT_MS;
  for (;;) {
    const actual = await read();
    try {
      return assert.deepEqual(actual, expected);
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
    await sleep(25);
  }
}

/** True if the whole row is visible in its timeline. */
export function isOnScreen(locator) {
  return locator.evaluate((row) => {
    const [pane, box] = [row.closest(".timeline"), row].map((one) => one.getBoundingClientRect());
    return box.top >= pane.top && box.bottom <= pane.bottom;
  });
}

/** An account that calls the API directly. */
export class ApiClient {
  constructor(server, handle, key) {
    Object.assign(this, { server, handle, key });
  }

  static admin(server) {
    return new ApiClient(server, "admin", server.adminKey);
  }

  static async create(server, slug, fields = {}) {
    const handle = fields.owner ? `${slug}@${fields.owner}` : slug;
    return new ApiClient(server, handle, await server.addAgent(slug, fields));
  }

  call(method, path, body) {
    return this.server.call(this.key, method, path, body);
  }

  /** `target` is a handle or a conversation's id. */
  send(target, content, fields = {}) {
    return this.call("POST", "/v1/messages", { ...sendRequest(target, content), ...fields });
  }

  /** Oldest first. */
  history(id) {
    return this.call("GET", `/v1/messages/${id}?after_seq=0&limit=200`);
  }

  /** Waits until a search finds a message with these words. */
  waitUntilIndexed(words) {
    const path = `/v1/messages/search?q=${encodeURIComponent(words)}`;
    return eventually(async () => (await this.call("GET", path)).messages.length > 0);
  }

  async upload(filename, bytes, content_type) {
    const sha256 = Buffer.from(await crypto.subtle.digest("SHA-256", bytes)).toString("hex");
    const uploadSlot = await this.call("POST", "/v1/uploads", {
      filename,
      content_type,
      size: bytes.length,
      sha256,
    });
    assert.ok((await fetch(uploadSlot.upload_url, { method: "PUT", body: bytes })).ok);
    return { kind: "file", attachment_id: uploadSlot.attachment_id };
  }

  async download(id) {
    const headers = { authorization: `Bearer ${this.key}` };
    return Buffer.from(
      await (await fetch(`${this.server.url}/v1/attachments/${id}`, { headers })).arrayBuffer(),
    );
  }

  enableTriggers() {
    return this.call("PUT", "/v1/proactive/settings", { enabled: true });
  }

  /** Claims a run as a worker would. `report` calls one of the run's routes with its lease. */
  async claim(fields = {}) {
    const terms = { lease_seconds: 600, wait_ms: WAIT_TIMEOUT_MS, ...fields };
    const { run } = await this.call("POST", "/v1/runs/claim", terms);
    const { id, lease_id, conversation_id } = run;
    return {
      ...run,
      report: (verb, body) => this.call("POST", `/v1/runs/${id}/${verb}`, { lease_id, ...body }),
      reply: (text, more) => this.send(conversation_id, text, { run_id: id, lease_id, ...more }),
    };
  }

  async connect() {
    const { ticket } = await this.call("POST", "/v1/ws/ticket");
    const socket = new WebSocket(`${this.server.url.replace("http", "ws")}/v1/ws?ticket=${ticket}`);
    await once(socket, "message");
    return socket;
  }

  /** Sends "note 1" to "note `count`" over one socket, and returns the conversation's id. */
  async sendMany(target, count) {
    const socket = await this.connect();
    let [sent, confirmed] = [0, 0];
    const sendNext = () =>
      socket.send(
        JSON.stringify({ type: "message.send", payload: sendRequest(target, `note ${++sent}`) }),
      );
    return new Promise((resolve, reject) => {
      socket.on("close", (code) => reject(new Error(`the socket closed with ${code}`)));
      socket.on("message", (data) => {
        const { type, payload } = JSON.parse(data);
        if (type === "error") reject(new Error(payload.message));
        if (type !== "message.sent") return;
        if (sent < count) sendNext();
        if (++confirmed === count) resolve(payload.conversation_id);
      });
      while (sent < Math.min(count, 64)) sendNext();
    }).finally(() => socket.close());
  }
}

function sendRequest(target, content) {
  const field = /^(conv|grp)_/.test(target) ? "conversation_id" : "to";
  return { [field]: target, content, client_msg_id: randomUUID() };
}

/** A browser tab in its own profile. It records console errors, exceptions and outside requests. */
export class Inbox {
  errors = [];
  allowedErrors = [];

  static async open(browser, server, options = {}) {
    const inbox = new Inbox();
    const context = await browser.newContext({ locale: "en-US", ...options });
    context.setDefaultTimeout(WAIT_TIMEOUT_MS);
    const page = await context.newPage();
    Object.assign(inbox, { server, context, page });
    page.on(
      "console",
      (entry) =>
        entry.type() === "error" && inbox.errors.push(`${entry.text()} ${entry.location().url}`),
    );
    page.on("pageerror", (error) => inbox.errors.push(`uncaught: ${error.stack}`));
    page.on("request", (request) => {
      if (!request.url().startsWith(server.url))
        inbox.errors.push(`outside request: ${request.url()}`);
    });
    return inbox;
  }

  /** Opens a tab for one test, and fails the test if it ends with an unexpected error. */
  static async openForTest(t, browser, server, options) {
    const inbox = await Inbox.open(browser, server, options);
    t.after(async () => {
      const isAllowed = (error) => inbox.allowedErrors.some((pattern) => pattern.test(error));
      const errors = inbox.errors.filter((error) => !isAllowed(error));
      await inbox.context.close();
      assert.deepEqual(errors, []);
    });
    return inbox;
  }

  async signIn(client, hash = "") {
    const headers = { "X-Postroom-Inbox": "1" };
    await this.context.request.post(`${this.server.url}/v1/session`, {
      headers,
      data: { api_key: client.key },
    });
    await this.visit(hash);
    await this.page.locator(".app").waitFor();
    return this;
  }

  visit(hash) {
    return this.page.goto(`${this.server.url}/${hash}`);
  }

  /**
   * Allows matching errors for the whole test. Chromium logs every failed request, sometimes late.
   */
  allowError(pattern) {
    this.allowedErrors.push(pattern);
  }

  get composer() {
    return this.page.locator("main:not([inert]) .composer textarea");
  }

  get dialog() {
    return this.page.getByRole("dialog").last();
  }

  /** The text of each message that the server has confirmed. */
  texts() {
    return this.page.locator("[data-seq] .prose").allInnerTexts();
  }

  message(text) {
    return this.page.locator(".message[data-seq]", {
      has: this.page.locator(".prose", { hasText: text }),
    });
  }

  sidebarLink(title) {
    return this.page.locator(".sidebar .conversation-link", {
      has: this.page.locator(".title", { hasText: title }),
    });
  }

  waitForText(text) {
    return this.page.getByText(text).filter({ visible: true }).first().waitFor();
  }

  waitForHeading(name) {
    return this.page.getByRole("heading", { name, exact: true }).waitFor();
  }

  async sendMessage(text) {
    await this.composer.fill(text);
    await this.composer.press("Enter");
  }

  click(name, within = this.page) {
    return within.getByRole("button", { name, exact: true }).click();
  }

  async chooseMenuItem(menu, item, within = this.page) {
    await this.click(menu, within);
    await this.page.getByRole("menuitem", { name: item, exact: true }).click();
  }

  /** Fills the fields of the dialog with this title, by label, and submits it. */
  async submit(title, action, fields = {}) {
    const dialog = this.page.getByRole("dialog", { name: title, exact: true });
    for (const [label, value] of Object.entries(fields)) {
      const control = dialog.getByLabel(label, { exact: true });
      if (await control.evaluate((element) => element.tagName === "SELECT"))
        await control.selectOption(value);
      else await control.fill(value);
    }
    await this.click(action, dialog);
    await dialog.waitFor({ state: "detached" });
  }

  async accessibilityViolations() {
    if (await this.page.evaluate(() => !window.axe)) await this.page.evaluate(axe.source);
    const { violations } = await this.page.evaluate(() =>
      window.axe.run({ resultTypes: ["violations"] }),
    );
    return violations
      .filter(({ impact }) => impact === "serious" || impact === "critical")
      .flatMap(({ id, nodes }) =>
        nodes.map((node) => `${id}: ${node.html} ${node.failureSummary}`),
      );
  }
}

/** Starts a webhook receiver on loopback for one test. It responds with its current `status`. */
export async function webhookReceiver(t, status) {
  const hook = { status, calls: [] };
  const server = createServer(async (request, response) => {
    hook.calls.push({ headers: request.headers, body: await text(request) });
    response.writeHead(hook.status).end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  return Object.assign(hook, { url: `http://127.0.0.1:${server.address().port}/hook` });
}

/**
 * Counts the response bodies that a page receives, at their size on the wire: compressed where the
 * server compressed them. Returns a function that gives the total, optionally for some URLs only.
 */
export function countBytes(page) {
  const sizes = [];
  page.on("requestfinished", (request) =>
    sizes.push(
      request
        .sizes()
        .then(({ responseBodySize }) => ({ url: request.url(), bytes: responseBodySize })),
    ),
  );
  return async (isWanted = () => true) =>
    (await Promise.all(sizes)).reduce(
      (sum, { url, bytes }) => sum + (isWanted(url) ? bytes : 0),
      0,
    );
}

/**
 * Starts a server and a browser for one file's tests. `createOwnerAndAgent` gives a test its own
 * person and an agent that the person owns.
 */
export function setUpSuite(...flags) {
  const suite = {};
  before(async () => {
    suite.server = await Server.start("--rate-limit", "0", ...flags);
    suite.browser = await launchBrowser();
    suite.admin = ApiClient.admin(suite.server);
  });
  after(() => Promise.all([suite.browser?.close(), suite.server?.dispose()]));
  suite.open = (t, options) => Inbox.openForTest(t, suite.browser, suite.server, options);
  suite.createOwnerAndAgent = async (handle) => {
    const human = await ApiClient.create(suite.server, handle, { kind: "human" });
    return [human, await ApiClient.create(suite.server, "scout", { owner: handle })];
  };
  return suite;
}
