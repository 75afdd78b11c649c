// Renders system notices.

import { path } from "../core/api.js";
import { h } from "../lib/dom.js";
import { icon } from "../lib/icons.js";
import { audienceTag, safetyTags, triggerTag } from "./annotations.js";
import { collapsibleJson } from "./content.js";

/** @param {string} label @param {string} href */
const link = (label, href) => [" ", h("a", { href }, label)];

/**
 * Sets someone's own words apart, so that they cannot pass for the server's.
 * @param {string | undefined} text
 */
const quote = (text) => text && h("blockquote", { class: "verbatim", dir: "auto" }, text);

/**
 * The server's text is also meant for programs and contains ids, so this adds links for people.
 * @param {Api.Message} message
 * @returns {{ body: Child, below?: Child, severity?: "warning" | "danger" }}
 */
function noticeContent({ content: { text, data }, conversation_id: currentId }) {
  const fields = /** @type {Record<string, string>} */ (data ?? {});
  const { event, conversation_id, message_id, agent_handle, reason, address, key_id } = fields;
  const conversationLink = link("Open the conversation", path`#/c/${conversation_id}`);
  const messageLink = message_id
    ? link("Open the conversation", path`#/c/${conversation_id}/${message_id}`)
    : conversationLink;
  switch (event) {
    case "loop_stopped":
    case "run_refused":
      return { body: [text, messageLink], severity: "warning" };
    case "run_failed":
      return {
        body: [`${agent_handle} failed to answer your message.`, messageLink],
        below: quote(fields.error),
        severity: "danger",
      };
    case "run_requested":
      return {
        body: `${fields.actor_handle} started a run of ${agent_handle}.`,
        below: quote(fields.text),
      };
    case "routine_failed":
      return {
        body: [
          `A routine could not start a run of ${agent_handle}: ${reason}.`,
          link("See the routines", "#/runs"),
        ],
        severity: "danger",
      };
    case "draft_rejected":
      return {
        body: [
          `${fields.actor_handle} rejected a draft, and asked for a new one.`,
          conversationLink,
        ],
      };
    case "alert": {
      const json = /** @type {Record<string, unknown> | null} */ (data?.data);
      return {
        body: `Alert from ${fields.producer}.`,
        below: [quote(fields.text), json && collapsibleJson(json)],
        severity: "warning",
      };
    }
    case "daily_runs_used":
      return { body: [text, link("Change its limits", path`#/agents/${agent_handle}`)] };
    case "send_failed":
      return {
        body: [`A message of yours was not sent: ${reason}.`, conversationLink],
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
  const { body, below, severity } = noticeContent(message);
  const tags = [
    message.visibility === "system" && audienceTag(message),
    triggerTag(message),
    safetyTags(message.safety),
  ];
  return h(
    "article",
    { class: severity ? `notice prominent ${severity}` : "notice", ...attributes },
    icon(severity ? "flag" : "info"),
    h(
      "p",
      "",
      body,
      tags.flat().map((one) => one && [" ", one]),
      " ",
      time,
    ),
    below,
  );
}
