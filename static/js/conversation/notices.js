// Renders system notices.

import { path } from "../core/api.js";
import { h } from "../lib/dom.js";
import { icon } from "../lib/icons.js";
import { audienceTag } from "./annotations.js";

/** @param {string} label @param {string} href */
const link = (label, href) => [" ", h("a", { href }, label)];

/**
 * The server's text is also meant for programs and contains ids, so this adds links for people.
 * @param {Api.Message} message
 * @returns {{ body: Child, severity?: "warning" | "danger" }}
 */
function noticeContent({ content: { text, data }, conversation_id: currentId }) {
  const { event, conversation_id, message_id, agent_handle, reason, address, key_id } =
    /** @type {Record<string, string>} */ (data ?? {});
  switch (event) {
    case "loop_stopped":
      return {
        body: [text, link("Open the conversation", path`#/c/${conversation_id}/${message_id}`)],
        severity: "warning",
      };
    case "daily_runs_used":
      return { body: [text, link("Change its limits", path`#/agents/${agent_handle}`)] };
    case "send_failed":
      return {
        body: [
          `A message of yours was not sent: ${reason}.`,
          link("Open the conversation", path`#/c/${conversation_id}`),
        ],
        severity: "danger",
      };
    case "email_failed":
      return {
        body: [
          "An e-mail to the customer was not delivered.",
          link("Show the message", path`#/c/${currentId}/${message_id}`),
        ],
        severity: "danger",
      };
    case "address_bridged":
      return {
        body: [
          text,
          " The address is ",
          h("bdi", "name", address),
          ".",
          link("Review the addresses", "#/cases/addresses"),
        ],
      };
    case "key_leaked":
      return {
        body: [text, link("Go to the key", path`#/keys/${agent_handle}/${key_id}`)],
        severity: "danger",
      };
    case "cap_warning":
      return { body: [text, link("See usage", "#/usage")], severity: "warning" };
    case "cap_exhausted":
      return { body: [text, link("See usage", "#/usage")], severity: "danger" };
    default:
      return { body: text };
  }
}

/** @param {Api.Message} message @param {Attributes} attributes @param {Child} time */
export function noticeRow(message, attributes, time) {
  const { body, severity } = noticeContent(message);
  const audience = message.visibility === "system" && [" ", audienceTag(message)];
  return h(
    "article",
    { class: severity ? `notice prominent ${severity}` : "notice", ...attributes },
    icon(severity ? "flag" : "info"),
    h("p", "", body, audience, " ", time),
  );
}
