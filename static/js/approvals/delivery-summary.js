// Shows who will receive a draft, and through which channel.

import { h } from "../lib/dom.js";
import { fullTime, nameOf, plural } from "../lib/format.js";
import { definitionList } from "../ui/page.js";

const MAX_NAMES = 8;

/** @typedef {import("./context.js").DraftContext} DraftContext */

/** @param {string[]} handles */
function names(handles) {
  const rest = handles.length - MAX_NAMES;
  return handles.slice(0, MAX_NAMES).join(", ") + (rest > 0 ? ` and ${plural(rest, "other")}` : "");
}

/**
 * @param {Api.UnsentMessage} draft
 * @param {DraftContext} draftContext
 * @returns {[headline: string, lines: Record<string, Child>]}
 */
function describe(draft, { handles, caseDetails }) {
  const { sender, audience, channel, subject, cc, persona, context } = draft;
  const others = handles.filter((handle) => handle !== sender && handle !== caseDetails?.customer);
  if (audience === "customer") {
    const isEmail = channel === "email";
    const to = caseDetails && [
      h("bdi", "", nameOf(caseDetails.customer_profile)),
      ` (${isEmail ? caseDetails.customer_email : caseDetails.customer})`,
    ];
    return [
      `The customer will ${isEmail ? "get this by e-mail" : "read this in chat"}.`,
      {
        To: to,
        Cc: cc?.join(", "),
        From: h("bdi", "", persona),
        Subject: subject ?? (isEmail && h("span", "detail", "That of the case")),
        Author: [sender, h("span", "detail", " (not shown to them)")],
      },
    ];
  }
  const lines = { To: names(others.length ? others : (draft.recipients ?? [])), From: sender };
  if (audience) return ["Only the staff will read this note. The customer will not.", lines];
  if (context.conversation.type === "group")
    return ["Everyone in the group will read this.", lines];
  return [
    lines.To
      ? `${lines.To} will get this as a direct message.`
      : "This is a direct message to an unknown recipient.",
    lines,
  ];
}

/** @param {Api.UnsentMessage} draft @param {DraftContext} draftContext */
export function deliverySummary(draft, draftContext) {
  const [headline, lines] = describe(draft, draftContext);
  const { scheduled_at: due, audience } = draft;
  const isLater = due && Date.parse(due) > Date.now();
  return h(
    "div",
    `delivery-summary for-${audience ?? "members"}`,
    h("p", "name", headline),
    definitionList({ ...lines, When: isLater ? fullTime(due) : "As soon as it is approved" }),
  );
}

/**
 * Warnings to show before the user decides on a draft.
 * @param {Api.UnsentMessage} draft
 * @param {DraftContext} draftContext
 */
export function draftWarnings({ safety, streaming_state, created_at }, { messages }) {
  const since = messages.filter(
    (one) => one.type !== "system" && Date.parse(one.created_at) > Date.parse(created_at),
  );
  const signals = safety?.signals.join(", ").replaceAll("_", " ");
  return [
    streaming_state === "interrupted" && "Its writer was cut off, so it may be incomplete.",
    signals && `The scanner found signs of: ${signals}.`,
    since.length > 0 && `${plural(since.length, "message")} came after this draft was begun.`,
  ].map((text) => text && h("p", "draft-warning", text));
}
