import { api, getPages } from "../core/api.js";
import { excerpt } from "../lib/format.js";
import { tag } from "../ui/controls.js";

/** @type {(keyof Events)[]} */
export const DRAFT_EVENTS = ["draft.proposed", "draft.resolved", "message.updated"];

/**
 * Fetches every draft that the user may approve or reject, oldest first.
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
 * The start of the text. Unlike `excerpt`, it continues past the first paragraph, which is often
 * only a greeting.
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
