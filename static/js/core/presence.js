import { shortTime } from "../lib/format.js";
import { api, ignoreApiError, qualifiedHandle } from "./api.js";
import { emit, on } from "./events.js";
import { me } from "./session.js";

const BATCH_SIZE = 100;

/** @type {Map<string, Api.Presence>} */
const cache = new Map();
/** @type {Set<string>} */
const requested = new Set();

/** @param {Api.Presence[]} presences */
export function storePresence(presences) {
  for (const presence of presences) cache.set(presence.handle, presence);
  emit("presence");
}

/**
 * Fetches the presence of handles not yet requested. Socket frames then keep it current.
 * @param {string[]} handles
 */
export function trackPresence(handles) {
  if (me.customer) return;
  const missing = handles.filter((handle) => !requested.has(handle));
  for (const handle of missing) requested.add(handle);
  while (missing.length) {
    api
      .post("/v1/presence/batch", { handles: missing.splice(0, BATCH_SIZE).map(qualifiedHandle) })
      .then(({ presences }) => storePresence(presences), ignoreApiError);
  }
}

/** @param {string} handle */
export function presenceOf(handle) {
  return cache.get(handle);
}

/** @param {Api.Presence | undefined} presence */
export function describePresence(presence) {
  if (!presence) return "";
  const { status, custom_message, last_seen } = presence;
  const offline = last_seen ? `Last seen ${shortTime(last_seen)}` : "Offline";
  const label = { online: "Online", busy: "Busy", offline: offline }[status];
  return custom_message ? `${label} · ${custom_message}` : label;
}

on("presence.update", (presence) => storePresence([presence]));
on("connected", () => {
  const handles = [...requested];
  requested.clear();
  trackPresence(handles);
});
