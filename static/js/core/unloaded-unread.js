// Counts unread messages in conversations that the sidebar has not loaded.

import { coalesced, sleep } from "../lib/tasks.js";
import { api, getPages, ignoreApiError } from "./api.js";
import { conversations } from "./conversations.js";
import { emit } from "./events.js";

const THROTTLE_MS = 500;

let lastScan = { key: "", unread: 0 };

/** @param {Api.Conversation[]} list */
const sumUnread = (list) => list.reduce((sum, one) => sum + one.unread_count, 0);

async function count() {
  /** @type {[{ unread_count: number }, { mutes: Api.Mute[] }]} */
  const [total, { mutes }] = await Promise.all([api.get("/v1/inbox/unread"), api.get("/v1/mutes")]);
  const rest = Math.max(0, total.unread_count - sumUnread(conversations));
  if (!rest || !mutes.length) return rest;
  const key = JSON.stringify([rest, mutes]);
  if (key !== lastScan.key) lastScan = { key, unread: await countUnmuted(rest) };
  return lastScan.unread;
}

/**
 * The server's total includes muted conversations, so page through the list until `remaining`
 * unread messages are accounted for.
 * @param {number} remaining
 */
async function countUnmuted(remaining) {
  const loaded = new Set(conversations.map(({ id }) => id));
  let unmuted = 0;
  await getPages(async (paging) => {
    /** @type {Api.Conversation[]} */
    const page = await api.get("/v1/conversations", paging);
    const unloaded = page.filter(({ id }) => !loaded.has(id));
    remaining -= sumUnread(unloaded);
    unmuted += sumUnread(unloaded.filter(({ is_muted }) => !is_muted));
    return remaining > 0 ? page : [];
  }, Infinity);
  return unmuted;
}

export const recountUnloadedUnread = coalesced(async () => {
  await count().then((unread) => emit("unloaded-unread", { unread }), ignoreApiError);
  await sleep(THROTTLE_MS);
});
