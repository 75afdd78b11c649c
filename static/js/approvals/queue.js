import { api, getPages } from "../core/api.js";
import { excerpt } from "../lib/format.js";
import { tag } from "../ui/controls.js";

/** @type {(keyof Events)[]} */
export const DRAFT_EVENTS = ["draft.proposed", "draft.resolved", "message.updated"];

/**
 * Every draft that the reader may decide on, oldest first.
 * @returns {Promise<Api.UnsentMessage[]>}
 */
export async function allDrafts() {
  const getPage = async (/** @type {{}} */ paging) =>
    (await api.get("/v1/drafts", paging)).messages;
  return (await getPages(getPage, Infinity)).entries;
}

/** @param {Api.Message} message */
export function conversationName({ context, recipients }) {
  return (
    context.conversation.group_name ?? (recipients?.[0] ? `To ${recipients[0]}` : "Direct message")
  );
}

/**
 * Runs on past a greeting, where an excerpt would stop.
 * @param {Api.Message} message
 */
export function textPreview(message) {
  return message.content.text?.trim().slice(0, 200) || excerpt(message);
}

/** @param {Api.Message} message */
export function audienceTag({ audience, channel }) {
  if (audience !== "customer") return audience && tag("Internal note", "note");
  return tag(channel === "email" ? "E-mail to customer" : "To customer", "outbound");
}
