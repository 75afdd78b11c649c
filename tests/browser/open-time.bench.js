// Times opening a short and a long conversation, and measures the first load's size.
//
//   POSTROOM_TEST_BINARY=target/release/postroom node tests/browser/open-time.bench.js

import { Server } from "../support/server.js";
import { ApiClient, countBytes, Inbox, launchBrowser } from "./harness.js";

const SIZES = [100, 100_000];
const WARM_UP_ROUNDS = 3;
const ROUNDS = 31;

/** Runs in the page. Measures from the URL change to the first paint after the last message. */
async function timeOpening({ id, size }) {
  const appears = async (selector) => {
    await new Promise((resolve) => {
      const observer = new MutationObserver(
        () => document.querySelector(selector) && resolve(observer.disconnect()),
      );
      observer.observe(document.body, { childList: true, subtree: true });
    });
    await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  };
  const start = performance.now();
  location.hash = `#/c/${id}`;
  await appears(`[data-seq="${size}"]`);
  const elapsed = performance.now() - start;
  location.hash = "#/";
  await appears(".empty");
  return elapsed;
}

async function createConversation(server, size) {
  const admin = ApiClient.admin(server);
  const agent = await ApiClient.create(server, `sends-${size}`, { owner: "admin" });
  const id = await agent.sendMany("admin", size);
  const [last] = await admin.call("GET", `/v1/messages/${id}?limit=1`);
  await admin.call("POST", `/v1/messages/${last.id}/read`);
  return { id, size, times: [] };
}

async function measure(browser, server, conversations) {
  const inbox = await Inbox.open(browser, server);
  const total = countBytes(inbox.page);
  await inbox.signIn(ApiClient.admin(server), `#/c/${conversations.at(-1).id}`);
  await inbox.page.locator(".message").first().waitFor();
  await inbox.page.waitForLoadState("networkidle");
  const files = await total((url) => !url.includes("/v1/"));
  console.log(`first load: ${files} bytes of files, ${await total()} with a page of messages`);

  inbox.page.removeAllListeners("requestfinished");
  for (let round = -WARM_UP_ROUNDS; round < ROUNDS; round++) {
    for (const { id, size, times } of conversations) {
      const elapsed = await inbox.page.evaluate(timeOpening, { id, size });
      if (round >= 0) times.push(elapsed);
    }
  }
}

const server = await Server.start("--rate-limit", "0", "--backlog-limit", "0");
const browser = await launchBrowser();
try {
  const conversations = [];
  for (const size of SIZES) conversations.push(await createConversation(server, size));
  await measure(browser, server, conversations);
  const medians = conversations.map(({ times }) => times.sort((a, b) => a - b)[ROUNDS >> 1]);
  SIZES.forEach((size, index) =>
    console.log(`${size} messages: ${medians[index].toFixed(1)} ms, median of ${ROUNDS}`),
  );
  console.log(`ratio: ${(medians[1] / medians[0]).toFixed(2)}`);
} finally {
  await browser.close();
  await server.dispose();
}
