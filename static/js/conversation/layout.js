import { me } from "../core/session.js";
import { dayName } from "../lib/format.js";
import { hasAnnotations } from "./annotations.js";
import { divider, messageRow, outgoingItem, receiptRow } from "./rows.js";

const GROUPING_MS = 5 * 60_000;

/** @typedef {import("../lib/dom.js").Item & { isContinued?: boolean }} TimelineItem */

/**
 * Returns the timeline's items in order: dividers, messages, receipts and outgoing messages.
 * @param {import("./history.js").History} history
 * @param {Outgoing[]} outgoing
 * @param {Api.Conversation["oldest_unread_seq"]} firstUnreadSeq
 * @param {RowActions} actions
 * @param {(message: Api.Message) => TimelineItem[]} itemsUnder
 */
export function layOut({ messages, hasNewer }, outgoing, firstUnreadSeq, actions, itemsUnder) {
  /** @type {TimelineItem[]} */
  const items = [];
  const own = messages.filter(({ sender }) => sender === me.handle);
  const arrived = new Set(own.map(({ client_msg_id }) => client_msg_id));
  const pending = hasNewer ? [] : outgoing.filter(({ id }) => !arrived.has(id));
  const withReceipt = own.filter(
    (message) =>
      message.status === "expired" ||
      (message === own.at(-1) &&
        !hasNewer &&
        !pending.length &&
        isReceiptUseful(message, messages)),
  );
  /**
   * The message above, which the next one may be grouped with under one byline.
   * @type {Api.Message | undefined}
   */
  let previous;
  let day = "";

  for (const message of messages) {
    const label = dayName(message.created_at);
    const isFirstUnread = message.seq === firstUnreadSeq;
    if (label !== day || isFirstUnread) {
      const text = [label !== day && label, isFirstUnread && "New"].filter(Boolean).join(" · ");
      const draw = () => divider(text, isFirstUnread ? "first-unread" : "");
      items.push({ key: `before ${message.id}`, version: text, draw });
      [day, previous] = [label, undefined];
    }
    const { type, category, reply_to, reply_to_message: parent } = message;
    const standsAlone = type === "system" || category || reply_to || hasAnnotations(message);
    // A run's reply always refers to its trigger. Skip the quote if that is directly above.
    const isQuoting = !message.run_id || reply_to !== previous?.id;
    const changes = [message.deleted_at, message.email, message.safety, parent?.deleted_at];
    items.push({
      key: message.id,
      version: JSON.stringify([actions.canReply, isQuoting, !parent, changes]),
      draw: () => messageRow(message, actions, isQuoting),
      isContinued:
        !standsAlone && continues(previous, message.sender, Date.parse(message.created_at)),
    });
    // No receipt under an internal note: "Sent" could be read as sent to the customer.
    if (withReceipt.includes(message) && !me.customer && message.audience !== "internal") {
      items.push({
        key: `receipt ${message.id}`,
        version: message.status,
        draw: () => receiptRow(message),
      });
    }
    items.push(...itemsUnder(message));
    previous = message;
  }

  pending.forEach((entry, index) => {
    const isContinued =
      !entry.replyTo && !entry.tagText && (index > 0 || continues(previous, me.handle, Date.now()));
    items.push({ ...outgoingItem(entry), isContinued });
  });
  return items;
}

/**
 * A "Read" receipt is redundant once someone has replied.
 * @param {Api.Message} message
 * @param {Api.Message[]} messages
 */
function isReceiptUseful(message, messages) {
  return message.status !== "read" || message === messages.at(-1);
}

/** @param {Api.Message | undefined} previous @param {string} sender @param {number} time */
function continues(previous, sender, time) {
  // Never group under a message with tags, which would seem to apply to both.
  return (
    previous?.sender === sender &&
    !hasAnnotations(previous) &&
    time - Date.parse(previous.created_at) < GROUPING_MS
  );
}
