import { on } from "../core/events.js";
import { presenceOf } from "../core/presence.js";
import { h, queryAll } from "../lib/dom.js";
import { nameOf } from "../lib/format.js";
import { icon } from "../lib/icons.js";

const HUES = 8;

/**
 * Loads only the server's own avatar paths, so that a URL cannot make the browser call another
 * host.
 * @param {string} kind
 * @param {string} seed
 * @param {string | null | undefined} url
 * @param {Child} fallback
 */
function picture(kind, seed, url, fallback) {
  const hue = [...seed].reduce((sum, char) => (sum * 31 + char.charCodeAt(0)) % 9973, 0) % HUES;
  const src = url?.match(/\/v1\/avatars\/[\w-]+$/)?.[0];
  const content = src ? h("img", { src, alt: "" }) : fallback;
  return h("span", { class: `avatar ${kind} hue-${hue}`, "aria-hidden": "true" }, content);
}

/**
 * Square for an agent, round for a person.
 * @param {Api.Participant} who
 */
export function avatar(who) {
  const [initial] = nameOf(who);
  return picture(who.kind, who.handle, who.avatar_url, initial.toUpperCase());
}

/**
 * An avatar with a live presence dot.
 * @param {Api.Participant} who
 */
export function liveAvatar(who) {
  const element = avatar(who);
  element.dataset.handle = who.handle;
  showPresence(element);
  return element;
}

/** @param {string} id @param {string | null} [url] */
export function groupAvatar(id, url) {
  return picture("group", id, url, icon("group"));
}

/** @param {Api.Conversation} conversation */
export function conversationAvatar({ id, participants: [peer], group_avatar_url }) {
  return peer ? liveAvatar(peer) : groupAvatar(id, group_avatar_url);
}

/** @param {HTMLElement} element */
function showPresence(element) {
  element.dataset.presence = presenceOf(element.dataset.handle ?? "")?.status ?? "offline";
}

on("presence", () => queryAll(document, ".avatar[data-handle]").forEach(showPresence));
