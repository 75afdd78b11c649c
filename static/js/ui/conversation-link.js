import { me } from "../core/session.js";
import { h } from "../lib/dom.js";
import { plainText, shortTime, titleOf } from "../lib/format.js";
import { icon } from "../lib/icons.js";
import { conversationAvatar } from "./avatar.js";
import { badge, tag } from "./controls.js";

/** @param {Api.Conversation} conversation */
function preview({
  participants,
  last_message_preview,
  last_message_sender: sender,
  last_message_type,
}) {
  if (!sender) return "No messages";
  const text = plainText(last_message_preview ?? "");
  // A notice marks the lines that it quotes with `>`.
  if (last_message_type === "system") return text.replace(/\s>(?=\s)/g, "");
  if (sender === participants[0]?.handle) return text;
  // No "You:" for a customer, since someone else may have mailed it in the customer's name.
  if (me.customer && sender === me.handle) return text;
  return `${sender === me.handle ? "You" : sender.split("@")[0]}: ${text}`;
}

/** @param {Api.Conversation} conversation @param {number} unread */
export function conversationLink(conversation, unread, hasFailedSend = false) {
  const { id, is_muted, last_message_at: at } = conversation;
  const element = h(
    "a",
    { class: "conversation-link", href: `#/c/${id}` },
    conversationAvatar(conversation),
    h("bdi", "title truncate", titleOf(conversation)),
    at && h("time", { datetime: at }, shortTime(at)),
    h(
      "span",
      "preview truncate",
      hasFailedSend ? tag("Not sent", "danger") : preview(conversation),
    ),
    h(
      "span",
      "indicators",
      is_muted && [icon("muted"), h("span", "visually-hidden", "muted")],
      badge(unread, "unread"),
    ),
  );
  element.classList.toggle("unread", unread > 0 && !is_muted);
  return element;
}
