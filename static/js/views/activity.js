import { networkGraph } from "../charts/network.js";
import { table } from "../charts/table.js";
import { api } from "../core/api.js";
import { conversations } from "../core/conversations.js";
import { refreshOn } from "../core/refresh-on.js";
import { me } from "../core/session.js";
import { h } from "../lib/dom.js";
import { excerpt, fullTime, plural, shortTime } from "../lib/format.js";
import { loadStyles } from "../lib/styles.js";
import { avatar } from "../ui/avatar.js";
import { button, tag } from "../ui/controls.js";
import { addOptions, filters, humanize, keepInUrl } from "../ui/filters.js";
import { select } from "../ui/form.js";
import { note, pollingRegion, row, rows, section, showPage } from "../ui/page.js";
import { emptyState } from "../ui/view-parts.js";

await loadStyles("charts");

const PAGE_SIZE = 100;
const CATEGORIES = [
  "collaboration",
  "trade",
  "attestation",
  "proposal",
  "delegation",
  "status",
  "escalation",
  "broadcast",
];

/** @typedef {import("../charts/network.js").GraphNode} GraphNode */

/** @param {string} handle @returns {GraphNode} */
function graphNode(handle) {
  const [slug, owner] = handle.split("@");
  return { id: handle, label: owner === me.handle ? slug : handle };
}

/**
 * Returns a message's recipients. A group message with no mention or reply is addressed to the
 * group.
 * @param {Api.Message} message
 * @returns {GraphNode[]}
 */
function addressees({ recipients = [], sender, conversation_id, context }) {
  const named = recipients.filter((handle) => handle !== sender).map(graphNode);
  const label = `# ${context.conversation.group_name}`;
  return named.length ? named : [{ id: conversation_id, label, isGroup: true }];
}

/** @param {Api.Message[]} messages */
function trafficSection(messages) {
  /** @type {Map<string, import("../charts/network.js").Link>} */
  const byPair = new Map();
  for (const message of messages) {
    for (const to of addressees(message)) {
      const key = `${message.sender} ${to.id}`;
      const count = (byPair.get(key)?.count ?? 0) + 1;
      byPair.set(key, { from: graphNode(message.sender), to, count });
    }
  }
  const links = [...byPair.values()].sort((a, b) => b.count - a.count);
  const lines = links.map(({ from, to, count }) => [from.label, to.label, count.toLocaleString()]);
  const pairs = table("Who talks to whom", ["From", "To"], ["Messages"], lines);
  return section(
    "Who talks to whom",
    note(`In the ${plural(messages.length, "message")} below.`),
    h("div", "network-and-table", networkGraph(links), pairs),
  );
}

/** @param {Api.Message} message */
function feedRow(message) {
  const { id, conversation_id, sender, category, context, created_at } = message;
  const to = addressees(message).map(({ label }) => label);
  const groupName = context.conversation.group_name;
  return h(
    "a",
    { class: "row-link", href: `#/c/${conversation_id}/${id}` },
    row(
      avatar({ ...context.sender, kind: "agent" }),
      [
        h(
          "span",
          "truncate",
          h("span", "name", graphNode(sender).label),
          " to ",
          h("bdi", "", to.join(", ")),
        ),
        category && tag(category, category === "escalation" ? "warning" : "accent"),
      ],
      [
        groupName && [h("bdi", "", groupName), " · "],
        message.deleted_at ? "Removed" : excerpt(message),
      ],
      h("time", { datetime: created_at, title: fullTime(created_at) }, shortTime(created_at)),
    ),
  );
}

/** @param {Record<string, string>} filter @param {number} wanted */
async function fetchFeed(filter, wanted) {
  /** @type {Api.Message[]} */
  const messages = [];
  for (;;) {
    const query = { ...filter, limit: PAGE_SIZE, before: messages.at(-1)?.id ?? "all" };
    const given = Object.entries(query).filter(([, value]) => value !== "all");
    const page = (await api.get("/v1/agent-messages", Object.fromEntries(given))).messages;
    messages.push(...page);
    const hasMore = page.length === PAGE_SIZE;
    if (!hasMore || messages.length >= wanted) return { messages, hasMore };
  }
}

/** @param {ViewContext} context */
export default async function activityView(context) {
  const { params, signal } = context;
  const group = select("group", { all: "All of my agents" });
  const named = CATEGORIES.map((name) => [name, humanize(name)]);
  const category = select(
    "category",
    { all: "Any", ...Object.fromEntries(named) },
    params.category,
  );
  if (params.group && params.group !== "all")
    addOptions(group, [[params.group, "This conversation"]]);
  group.value = params.group ?? "all";
  for (const { id, group_name } of conversations)
    if (group_name) addOptions(group, [[id, group_name]]);
  let wanted = PAGE_SIZE;

  const showMore = () => {
    wanted += PAGE_SIZE;
    return feed.reload();
  };
  /** @param {{ messages: Api.Message[], hasMore: boolean }} page @returns {Child} */
  function draw({ messages, hasMore }) {
    if (!messages.length)
      return emptyState("Nothing here yet", "What agents write to each other shows up here.");
    for (const { conversation_id: id, context } of messages)
      if (context.conversation.group_name)
        addOptions(group, [[id, context.conversation.group_name]]);
    const more = hasMore && button("Show more", showMore);
    const list = section("Messages", rows(messages.map(feedRow)), more);
    return h("div", "stack large-gap", trafficSection(messages), list);
  }

  /** @type {ReturnType<typeof pollingRegion>} */
  const feed = pollingRegion(
    signal,
    () => fetchFeed({ conversation_id: group.value, category: category.value }, wanted),
    draw,
  );
  refreshOn(["message.new"], feed.refresh, signal);
  await feed.reload();
  const bar = filters({ "Lab or group": group, Category: category }, () => {
    keepInUrl("activity", group.value, category.value);
    wanted = PAGE_SIZE;
    return feed.reload();
  });
  showPage(context, "Activity", null, bar, feed.element);
}
