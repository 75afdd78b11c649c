import assert from "node:assert/strict";
import { test } from "node:test";
import { ApiClient, countBytes, eventually, isOnScreen, setUpSuite } from "./harness.js";

const suite = setUpSuite();
const LONG = 600;

async function longConversation(t, handle) {
  const [human, scout] = await suite.createOwnerAndAgent(handle);
  const id = await scout.sendMany(handle, LONG);
  return { human, scout, id, inbox: await suite.open(t) };
}

const seqs = (page) =>
  page.locator("[data-seq]").evaluateAll((rows) => rows.map((row) => Number(row.dataset.seq)));

test("a long conversation opens with the same requests and rows as a short one", async (t) => {
  const { human, id: long, inbox } = await longConversation(t, "opener");
  const brief = await ApiClient.create(suite.server, "brief", { owner: human.handle });
  const short = await brief.sendMany(human.handle, 100);
  for (const id of [short, long]) {
    const [last] = await human.call("GET", `/v1/messages/${id}?limit=1`);
    await human.call("POST", `/v1/messages/${last.id}/read`);
  }
  const { page } = inbox;
  await inbox.signIn(human);
  await page.locator("footer [data-presence=online]").waitFor();
  const requests = [];
  page.on("request", (request) => requests.push(request.url()));

  const open = async (id, count) => {
    await inbox.visit(`#/c/${id}`);
    await eventually(() => isOnScreen(inbox.message(`note ${count}`)));
    const made = () => requests.filter((url) => url.includes(id));
    // Three requests open it. Four more check for streams, runs, drafts and scheduled messages.
    await eventually(() => made().length, 7);
    return {
      requests: made()
        .map((url) => url.replace(id, "ID"))
        .sort(),
      rows: (await seqs(page)).length,
    };
  };
  const opened = await open(short, 100);
  assert.equal(opened.rows, 30);
  assert.deepEqual(await open(long, LONG), opened);
});

test("scrolling back reaches the start with bounded rows and a steady position", async (t) => {
  const { human, scout, id, inbox } = await longConversation(t, "scroller");
  const { page } = inbox;
  await inbox.signIn(human, `#/c/${id}`);
  await inbox.message(`note ${LONG}`).waitFor();

  for (let [first] = await seqs(page); first > 1;) {
    const row = page.locator(`[data-seq="${first + 1}"]`);
    const top = await row.evaluate((element) => {
      element.closest(".timeline").scrollTop = 0;
      return element.getBoundingClientRect().top;
    });
    await eventually(async () => (await seqs(page))[0] < first);
    assert.ok(Math.abs((await row.boundingBox()).y - top) <= 1, "the row being read has moved");
    const loaded = await seqs(page);
    [first] = loaded;
    assert.ok(loaded.length <= 200);
    assert.deepEqual(
      loaded,
      loaded.map((_, index) => first + index),
    );
  }

  await eventually(() => human.call("GET", "/v1/inbox/unread"), { unread_count: 0 });
  await scout.send(human.handle, "While you were reading");
  await eventually(() => page.title(), "(1) scout@scroller · Postroom");
  assert.equal((await seqs(page))[0], 1);
  await inbox.click("Latest");
  await eventually(() => isOnScreen(inbox.message("While you were reading")));
  await eventually(() => human.call("GET", "/v1/inbox/unread"), { unread_count: 0 });

  await inbox.click("Jump to first unread");
  await eventually(() => isOnScreen(page.locator('[data-seq="1"]')));
  const [middle] = await human.call("GET", `/v1/messages/${id}?before_seq=301&limit=1`);
  await inbox.visit(`#/c/${id}/${middle.id}`);
  await eventually(() => isOnScreen(page.locator(".highlighted", { hasText: "note 300" })));
});

test("a redraw just after scrolling up does not jump back to the end", async (t) => {
  const [human, scout] = await suite.createOwnerAndAgent("hasty");
  const id = await scout.sendMany(human.handle, 100);
  const [last] = await human.call("GET", `/v1/messages/${id}?limit=1`);
  await human.call("POST", `/v1/messages/${last.id}/read`);
  const inbox = await (await suite.open(t)).signIn(human, `#/c/${id}`);
  await eventually(() => isOnScreen(inbox.message("note 100")));

  const top = await inbox.page.locator(".timeline").evaluate(async (timeline) => {
    const { emit } = await import("/static/js/core/events.js");
    timeline.scrollTop = 0;
    emit("outbox");
    return timeline.scrollTop;
  });
  assert.equal(top, 0);
});

test("a burst of live messages ends at the last one, in order", async (t) => {
  const [human, scout] = await suite.createOwnerAndAgent("flooded");
  const { conversation_id: id } = await scout.send(human.handle, "Here it comes");
  const inbox = await (await suite.open(t)).signIn(human, `#/c/${id}`);
  await inbox.message("Here it comes").waitFor();
  await scout.sendMany(id, 300);
  await eventually(() => isOnScreen(inbox.message("note 300")));
  const loaded = await seqs(inbox.page);
  assert.ok(loaded.length <= 200);
  assert.deepEqual(
    loaded,
    loaded.map((_, index) => 302 - loaded.length + index),
  );
});

test("the first load transfers under 100 KB, with a full page of messages", async (t) => {
  const [human, scout] = await suite.createOwnerAndAgent("newcomer");
  const id = await scout.sendMany(human.handle, 100);
  for (const [hash, selector] of [
    [`#/c/${id}`, ".message"],
    ["#/agents", ".rows"],
  ]) {
    const inbox = await suite.open(t);
    const total = countBytes(inbox.page);
    await inbox.signIn(human, hash);
    await inbox.page.locator(selector).first().waitFor();
    await inbox.page.waitForLoadState("networkidle");
    const bytes = await total();
    t.diagnostic(`${hash.slice(0, 8)}: ${bytes} bytes`);
    assert.ok(bytes < 100_000, `${hash} takes ${bytes} bytes`);
  }
});

test("the title counts unread messages in unloaded conversations, except muted ones", async (t) => {
  const [human, scout] = await suite.createOwnerAndAgent("crowded");
  const noisy = await ApiClient.create(suite.server, "noisy", { owner: human.handle });
  await scout.sendMany(human.handle, 2);
  await noisy.sendMany(human.handle, 5);
  // Each new group has one unread notice.
  await Promise.all(
    Array.from({ length: 100 }, (_, index) =>
      human.call("POST", "/v1/groups", { name: `Group ${index}` }),
    ),
  );
  const inbox = await (await suite.open(t)).signIn(human);
  const title = () => inbox.page.title();
  await eventually(title, "(107) Postroom");
  assert.equal(await inbox.sidebarLink("scout").count(), 0);

  await human.call("POST", "/v1/mutes", { target_kind: "agent", target_handle: noisy.handle });
  await scout.send(human.handle, "One more");
  await inbox.sidebarLink("scout").waitFor();
  await eventually(title, "(103) Postroom");
  await inbox.click("Show more");
  await inbox.sidebarLink("noisy").waitFor();
  assert.equal(await title(), "(103) Postroom");
});
