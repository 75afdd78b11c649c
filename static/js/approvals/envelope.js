// Says who will read a draft, and how it reaches them.

import { h } from "../lib/dom.js";
import { fullTime, nameOf, plural } from "../lib/format.js";
import { facts } from "../ui/page.js";

const MOST_NAMED = 8;

/** @typedef {import("./surroundings.js").Surroundings} Surroundings */

/** @param {string[]} handles */
function names(handles) {
  const rest = handles.length - MOST_NAMED;
  return (
    handles.slice(0, MOST_NAMED).join(", ") + (rest > 0 ? ` and ${plural(rest, "other")}` : "")
  );
}

/**
 * @param {Api.UnsentMessage} draft
 * @param {Surroundings} surroundings
 * @returns {[headline: string, lines: Record<string, Child>]}
 */
function describe(draft, { handles, theCase }) {
  const { sender, audience, channel, subject, cc, persona, context } = draft;
  const others = handles.filter((handle) => handle !== sender && handle !== theCase?.customer);
  if (audience === "customer") {
    const isEmail = channel === "email";
    const to = theCase && [
      h("bdi", "", nameOf(theCase.customer_profile)),
      ` (${isEmail ? theCase.customer_email : theCase.customer})`,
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

/** @param {Api.UnsentMessage} draft @param {Surroundings} surroundings */
export function envelope(draft, surroundings) {
  const [headline, lines] = describe(draft, surroundings);
  const { scheduled_at: due, audience } = draft;
  const isLater = due && Date.parse(due) > Date.now();
  return h(
    "div",
    `readers for-${audience ?? "members"}`,
    h("p", "name", headline),
    facts({ ...lines, When: isLater ? fullTime(due) : "As soon as it is approved" }),
  );
}

/**
 * What a reader should know before deciding.
 * @param {Api.UnsentMessage} draft
 * @param {Surroundings} surroundings
 */
export function cautions({ safety, streaming_state, created_at }, { messages }) {
  const since = messages.filter(
    (one) => one.type !== "system" && Date.parse(one.created_at) > Date.parse(created_at),
  );
  const signals = safety?.signals.join(", ").replaceAll("_", " ");
  return [
    streaming_state === "interrupted" && "Its writer was cut off, so it may be incomplete.",
    signals && `The scanner found signs of: ${signals}.`,
    since.length > 0 && `${plural(since.length, "message")} came after this draft was begun.`,
  ].map((text) => text && h("p", "caution", text));
}
