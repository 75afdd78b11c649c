// The server's own messages.

import { path } from "../core/api.js";
import { h } from "../lib/dom.js";
import { icon } from "../lib/icons.js";
import { audienceTag } from "./marks.js";

/** @param {string} label @param {string} href */
const link = (label, href) => [" ", h("a", { href }, label)];

/**
 * The server words a notice for programs too, so where it gives an id this gives a link.
 * @param {Api.Message} message
 * @returns {{ words: Child, tone?: "warning" | "danger" }}
 */
function wording({ content: { text, data }, conversation_id: here }) {
  const { event, conversation_id, message_id, agent_handle, reason, address, key_id } =
    /** @type {Record<string, string>} */ (data ?? {});
  switch (event) {
    case "loop_stopped":
      return {
        words: [text, link("Open the conversation", path`#/c/${conversation_id}/${message_id}`)],
        tone: "warning",
      };
    case "daily_runs_used":
      return { words: [text, link("Change its limits", path`#/agents/${agent_handle}`)] };
    case "send_failed":
      return {
        words: [
          `A message of yours was not sent: ${reason}.`,
          link("Open the conversation", path`#/c/${conversation_id}`),
        ],
        tone: "danger",
      };
    case "email_failed":
      return {
        words: [
          "An e-mail to the customer was not delivered.",
          link("Show the message", path`#/c/${here}/${message_id}`),
        ],
        tone: "danger",
      };
    case "address_bridged":
      return {
        words: [
          text,
          " The address is ",
          h("bdi", "name", address),
          ".",
          link("Review the addresses", "#/cases/addresses"),
        ],
      };
    case "key_leaked":
      return {
        words: [text, link("Go to the key", path`#/keys/${agent_handle}/${key_id}`)],
        tone: "danger",
      };
    case "cap_warning":
      return { words: [text, link("See usage", "#/usage")], tone: "warning" };
    case "cap_exhausted":
      return { words: [text, link("See usage", "#/usage")], tone: "danger" };
    default:
      return { words: text };
  }
}

/** @param {Api.Message} message @param {Attributes} attributes @param {Child} time */
export function noticeRow(message, attributes, time) {
  const { words, tone } = wording(message);
  const mark = message.visibility === "system" && [" ", audienceTag(message)];
  return h(
    "article",
    { class: tone ? `notice alarm ${tone}` : "notice", ...attributes },
    icon(tone ? "flag" : "info"),
    h("p", "", words, mark, " ", time),
  );
}
