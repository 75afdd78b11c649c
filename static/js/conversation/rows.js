// Renders each kind of timeline row.

import { discard, enqueue } from "../core/outbox.js";
import { me } from "../core/session.js";
import { h } from "../lib/dom.js";
import { clockTime, excerpt, fileSize, fullTime, nameOf } from "../lib/format.js";
import { icon } from "../lib/icons.js";
import { avatar } from "../ui/avatar.js";
import { button, iconButton, menuButton, tag } from "../ui/controls.js";
import { nameAndHandle, profileButton } from "../ui/person.js";
import { annotationTags, emailHeaders, messageFootnote, thirdPartyWarning } from "./annotations.js";
import { chipContent, messageContent } from "./content.js";
import { noticeRow } from "./notices.js";

const STATUS_LABELS = {
  stored: "Sent",
  delivered: "Delivered",
  read: "Read",
  expired: "Never delivered",
};

const loadActions = () => import("./message-actions.js");

/** @param {string} time */
export function timestamp(time) {
  return h("time", { datetime: time, title: fullTime(time) }, clockTime(time));
}

/**
 * The sender to display. For mail that someone else sent in a customer's name, the customer sees
 * the address it came from.
 * @param {Api.Message} message
 */
export function displayedSender({ email, context }) {
  return me.customer && email?.third_party ? { handle: email.from ?? "Unknown" } : context.sender;
}

/** @param {Api.Message} parent */
export function quotation(parent) {
  const name = nameOf(displayedSender(parent));
  return [icon("reply"), h("bdi", "name", name), h("span", "truncate", excerpt(parent))];
}

/** @param {Api.Message} message @param {RowActions} actions */
function replyPreview({ reply_to, reply_to_message: parent }, { jumpTo }) {
  if (!parent)
    return reply_to && h("div", "quotation", icon("reply"), "A message that you cannot see");
  return h(
    "button",
    { class: "plain quotation", onclick: () => jumpTo(parent.id) },
    quotation(parent),
  );
}

/** @param {Api.Message} message @param {Pick<RowActions, "people">} actions */
export function byline(message, actions) {
  const { category } = message;
  const writer = displayedSender(message);
  const sender = actions.people.find((one) => one.handle === writer.handle) ?? {
    ...writer,
    kind: message.role === "user" ? "human" : "agent",
  };
  return [
    avatar(sender),
    h(
      "div",
      "byline",
      h(
        "span",
        "sender",
        me.customer
          ? h("bdi", "name", nameOf(sender))
          : [profileButton(sender, { tabindex: -1 }), sender.kind === "agent" && tag("agent")],
      ),
      timestamp(message.created_at),
      category && tag(category, category === "escalation" ? "warning" : "accent"),
      annotationTags(message),
    ),
  ];
}

/** @param {Api.Message} message */
export function messageBody(message) {
  return [
    thirdPartyWarning(message),
    emailHeaders(message),
    messageContent(message),
    messageFootnote(message),
  ];
}

/** @param {Api.Message} message @param {RowActions} actions */
export function messageRow(message, actions, isQuoting = true) {
  const { id, seq, type, audience, created_at } = message;
  const attributes = { tabindex: -1, "data-id": id, "data-seq": seq };
  if (type === "system") return noticeRow(message, attributes, timestamp(created_at));
  const row = h(
    "article",
    { class: "message", "data-audience": audience, ...attributes },
    byline(message, actions),
    isQuoting && replyPreview(message, actions),
    messageBody(message),
    h(
      "div",
      "row-tools",
      actions.canReply && iconButton("reply", "Reply", () => actions.reply(message)),
      menuButton("Message actions", async () =>
        (await loadActions()).messageMenu(message, actions),
      ),
    ),
  );
  row.classList.toggle("mentions-me", message.mentions.includes(me.handle));
  row.classList.toggle("redacted", Boolean(message.deleted_at));
  return row;
}

/** @param {Api.Message} message */
export function receiptRow(message) {
  const { status } = message;
  const onclick = async () => (await loadActions()).messageDetailsDialog(message);
  const statusIcon = status !== "expired" && icon(status === "stored" ? "check" : "checks");
  return h(
    "div",
    `receipt ${status}`,
    h("button", { class: "plain", onclick }, statusIcon, STATUS_LABELS[status]),
  );
}

/** @param {Outgoing} outgoing @returns {import("../lib/dom.js").Item} */
export function outgoingItem(outgoing) {
  return {
    key: outgoing.id,
    version: outgoing.state + outgoing.error,
    draw: () => outgoingRow(outgoing),
  };
}

/** @param {Outgoing} outgoing */
function outgoingRow(outgoing) {
  const { text, files, replyTo, state, error, fields, tagText } = outgoing;
  const chips = files.map(({ name, size }) =>
    h("span", "chip", chipContent("file", name, fileSize(size))),
  );
  const sendError = () =>
    h(
      "div",
      { class: `send-error ${state}`, role: "alert" },
      state === "failed" ? `Not sent. ${error}.` : `Not sent yet. ${error}. Trying again…`,
      state === "failed" && button("Retry", () => enqueue(outgoing)),
      button("Discard", () => discard(outgoing)),
    );
  return h(
    "article",
    { class: "message outgoing", "data-audience": fields?.audience },
    avatar(me),
    h(
      "div",
      "byline",
      h("span", "sender", h("span", "truncate", nameAndHandle(me))),
      tagText && tag(tagText),
    ),
    replyTo && h("div", "quotation", quotation(replyTo)),
    text && h("div", { class: "prose verbatim", dir: "auto" }, text),
    chips.length > 0 && h("div", "attachments", chips),
    state === "sending" ? h("div", "receipt", "Sending…") : sendError(),
  );
}

/** @param {string} label @param {string} [kind] */
export function divider(label, kind = "") {
  return h("div", `divider ${kind}`, label);
}
