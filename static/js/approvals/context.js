// Fetches and shows a draft's context: the recent messages and members of its conversation.

import { messageContent } from "../conversation/content.js";
import { api, ApiError, path } from "../core/api.js";
import { h, keyedList } from "../lib/dom.js";
import { fullTime, shortTime } from "../lib/format.js";
import { avatar } from "../ui/avatar.js";
import { tag } from "../ui/controls.js";
import { nameAndHandle } from "../ui/person.js";

const RECENT_MESSAGES = 20;
const NEAR_END_PX = 40;

/**
 * @typedef {object} DraftContext
 * @property {Api.Message[]} messages Oldest first.
 * @property {string[]} handles The conversation's members.
 * @property {Api.Case | null} caseDetails
 */

/** @param {Api.UnsentMessage} draft @returns {Promise<DraftContext>} */
export async function fetchDraftContext({ conversation_id: id, audience }) {
  try {
    /** @type {[Api.Message[], Api.Conversation, Api.Participant[], Api.Case | null]} */
    const [messages, { seat }, members, caseDetails] = await Promise.all([
      api.get(path`/v1/messages/${id}`, { limit: RECENT_MESSAGES, include: "html" }),
      api.get(path`/v1/conversations/${id}`),
      api.get(path`/v1/conversations/${id}/participants`),
      audience ? api.get(path`/v1/cases/${id}`) : null,
    ]);
    const handles = [...new Set([seat, ...members.map(({ handle }) => handle)])];
    return { messages: messages.reverse(), handles, caseDetails };
  } catch (error) {
    // A direct conversation does not exist until its first message is sent.
    if (!(error instanceof ApiError && error.isGone)) throw error;
    return { messages: [], handles: [], caseDetails: null };
  }
}

/** @param {Api.Message} message @param {Api.UnsentMessage} draft */
function contextRow(message, draft) {
  const { id, type, role, content, context, created_at } = message;
  if (type === "system") return h("li", "notice", h("p", "", content.text));
  const isAnswered = id === (draft.source_message_id ?? draft.reply_to);
  return h(
    "li",
    `message ${isAnswered ? "answered" : ""}`,
    avatar({ ...context.sender, kind: role === "user" ? "human" : "agent" }),
    h(
      "div",
      "byline",
      h("span", "", nameAndHandle(context.sender)),
      h("time", { datetime: created_at, title: fullTime(created_at) }, shortTime(created_at)),
      message.audience === "internal" && tag("Internal note", "note"),
      isAnswered && tag("Being answered", "accent"),
    ),
    message.deleted_at ? h("p", "detail", "This message was removed.") : messageContent(message),
  );
}

/** @param {Api.UnsentMessage} draft */
export function contextPane(draft) {
  const list = h("ul");
  const update = keyedList(list);
  const none = h("p", "detail", "There are no earlier messages to show.");
  const attributes = { class: "draft-context", tabindex: 0, "aria-label": "Latest messages" };
  const element = h("section", attributes, none, list);
  const showEnd = () => (element.scrollTop = element.scrollHeight);
  /** @param {Api.Message[]} messages */
  const draw = (messages) => {
    const wasAtEnd = element.scrollHeight - element.scrollTop - element.clientHeight < NEAR_END_PX;
    none.hidden = messages.length > 0;
    update(
      messages.map((message) => ({
        key: message.id,
        version: message.deleted_at,
        draw: () => contextRow(message, draft),
      })),
    );
    if (wasAtEnd) showEnd();
  };
  return { element, draw, showEnd };
}
