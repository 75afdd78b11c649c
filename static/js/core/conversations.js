// The user's conversation list. Socket frames only mark entries stale; unread counts come from the
// server.

import { coalesced, sleep } from "../lib/tasks.js";
import { api, getPages, ignoreApiError, path } from "./api.js";
import { emit, on } from "./events.js";
import { trackPresence } from "./presence.js";
import { me } from "./session.js";

const PAGE_SIZE = 100;
const MAX_SINGLE_FETCHES = 6;
const THROTTLE_MS = 150;

/**
 * Most recently active first.
 * @type {Api.Conversation[]}
 */
export let conversations = [];
export let hasMoreConversations = false;

/** @type {Set<string>} */
const stale = new Set();
let isAllStale = false;
let wantedCount = PAGE_SIZE;
/** @type {string | null} */
let viewingLatestId = null;

const refresh = coalesced(async () => {
  const ids = [...stale];
  const isFullReload = isAllStale || ids.length > MAX_SINGLE_FETCHES;
  stale.clear();
  isAllStale = false;
  try {
    /** @type {Api.Conversation[]} */
    const fetched = isFullReload
      ? await fetchAll()
      : await Promise.all(ids.map((id) => api.get(path`/v1/conversations/${id}`)));
    const merged = new Map(
      [...(isFullReload ? [] : conversations), ...fetched].map((one) => [one.id, one]),
    );
    conversations = [...merged.values()]
      .filter((one) => !one.is_hidden && (!one.is_archived || one.unread_count > 0))
      .sort((a, b) => activeAt(b) - activeAt(a));
  } catch (error) {
    isAllStale = true;
    throw error;
  }
  trackPresence(conversations.flatMap((one) => one.participants.map(({ handle }) => handle)));
  emit("conversations");
});

async function fetchAll() {
  const { entries, hasMore } = await getPages(
    (paging) => api.get("/v1/conversations", paging),
    wantedCount,
  );
  hasMoreConversations = hasMore;
  return entries;
}

/** @param {Api.Conversation} conversation */
function activeAt({ last_message_at, created_at }) {
  return Date.parse(last_message_at ?? created_at);
}

export function reloadConversations() {
  isAllStale = true;
  return refresh();
}

export function loadMoreConversations() {
  wantedCount += PAGE_SIZE;
  return reloadConversations();
}

const throttledRefresh = coalesced(async () => {
  await refresh().catch(ignoreApiError);
  await sleep(THROTTLE_MS);
});

/** @param {string} [id] If omitted, reloads the whole list, which also drops removed entries. */
function markStale(id) {
  if (id) stale.add(id);
  else isAllStale = true;
  throttledRefresh();
}

/**
 * Records whether a conversation's end is on screen. Its new messages are then read on arrival, so
 * its unread count is shown as zero and does not flicker.
 * @param {string} id
 * @param {boolean} isViewingLatest
 */
export function setViewingLatest(id, isViewingLatest) {
  if (isViewingLatest === (viewingLatestId === id)) return;
  viewingLatestId = isViewingLatest ? id : null;
  emit("conversations");
}

/** @param {Api.Conversation} conversation */
export function unreadIn({ id, unread_count }) {
  return id === viewingLatestId ? 0 : unread_count;
}

on("connected", () => markStale());
on("group.deleted", () => markStale());
on("conversation.updated", () => markStale());
on("message.new", ({ type, conversation_id }) =>
  markStale(type === "system" ? undefined : conversation_id),
);
on("message.updated", (one) => one.deleted_at && markStale(one.conversation_id));
on(
  "message.read",
  ({ reader, conversation_id }) => reader === me.handle && markStale(conversation_id),
);
