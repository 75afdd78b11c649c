// Shows the messages that an agent sent and received in a group that it is no longer in.

import { formerGroups, formerName } from "../accounts/former-groups.js";
import { noticeRow } from "../conversation/notices.js";
import { byline, divider, messageBody, quotation, timestamp } from "../conversation/rows.js";
import { api, ApiError, getPages, path, qualifiedHandle } from "../core/api.js";
import { h, keyedList } from "../lib/dom.js";
import { dayName } from "../lib/format.js";
import { button } from "../ui/controls.js";
import { heading, viewHeader } from "../ui/view-parts.js";

const PAGE_SIZE = 50;

/**
 * A message row without a menu, since the menu's actions need group membership.
 * @param {Api.Message} message
 */
function readOnlyRow(message) {
  const { seq, type, created_at, deleted_at, reply_to_message: parent } = message;
  const attributes = { "data-seq": seq };
  if (type === "system") return noticeRow(message, attributes, timestamp(created_at));
  return h(
    "article",
    { class: deleted_at ? "message redacted" : "message", ...attributes },
    byline(message, { people: [] }),
    parent && h("div", "quotation", quotation(parent)),
    messageBody(message),
  );
}

/** @param {Api.Message[]} messages Oldest first. */
function lines(messages) {
  return messages.flatMap((message, index) => {
    const day = dayName(message.created_at);
    const line = { key: message.id, draw: () => readOnlyRow(message) };
    const isSameDay = index > 0 && day === dayName(messages[index - 1].created_at);
    return isSameDay ? line : [{ key: `before ${message.id}`, draw: () => divider(day) }, line];
  });
}

/** @param {ViewContext} context */
export default async function formerGroupView({ params: { handle, id }, show }) {
  const { entries } = await getPages((paging) => formerGroups(handle, paging), Infinity);
  const group = entries.find((one) => one.id === id);
  if (!group) throw new ApiError(404, "", `That is not a former group of ${handle}`);

  /** @type {Api.SentMessage[]} */
  let messages = [];
  const list = h("div");
  const update = keyedList(list);
  const earlier = h("div", "divider", button("Show earlier messages", loadEarlier));
  const pane = h(
    "section",
    { class: "timeline", tabindex: 0, "aria-label": "Messages" },
    h("div", "message-list", earlier, list),
  );

  async function loadEarlier() {
    /** @type {Record<string, number>} */
    const position = messages.length ? { before_seq: messages[0].seq } : {};
    const query = {
      agent: qualifiedHandle(handle),
      limit: PAGE_SIZE,
      include: "html,reply_to",
      ...position,
    };
    /** @type {Api.SentMessage[]} */
    const page = await api.get(path`/v1/messages/${id}`, query);
    const fromEnd = pane.scrollHeight - pane.scrollTop;
    messages = [...page.reverse(), ...messages];
    update(lines(messages));
    if (page.length < PAGE_SIZE) earlier.remove();
    if (!messages.length) list.append(h("p", "empty", "No messages are left to read."));
    pane.scrollTop = pane.scrollHeight - fromEnd;
  }

  await loadEarlier();
  const title = formerName(group);
  const header = viewHeader(
    h("div", "view-title", heading(title), h("p", "detail truncate", `Former group of ${handle}`)),
    h("a", { class: "button", href: path`#/agents/${handle}` }, "Agent’s page"),
  );
  const why = `${handle} is no longer in this group. You can read what it sent and was sent there.`;
  const footer = h("div", "conversation-footer", h("p", "read-only", why));
  show(h("section", "view", header, h("div", "timeline-container", pane), footer), title);
  pane.scrollTop = pane.scrollHeight;
}
