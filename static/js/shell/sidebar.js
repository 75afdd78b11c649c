import { ignoreApiError } from "../core/api.js";
import {
  conversations,
  hasMoreConversations,
  loadMoreConversations,
  unreadIn,
} from "../core/conversations.js";
import { on } from "../core/events.js";
import { outgoingTo } from "../core/outbox.js";
import { trackPresence } from "../core/presence.js";
import { me } from "../core/session.js";
import { h, keyedList, moveFocus, queryAll, setChildren } from "../lib/dom.js";
import { icon } from "../lib/icons.js";
import { coalesced, every } from "../lib/tasks.js";
import { isUnderMore, navItemsFor } from "../routes.js";
import { liveAvatar } from "../ui/avatar.js";
import { badge, button, iconButton, menuButton } from "../ui/controls.js";
import { conversationLink } from "../ui/conversation-link.js";
import { nameAndHandle } from "../ui/person.js";
import { invitationList } from "./invitations.js";
import {
  openSearch,
  openShortcutHelp,
  openSwitcher,
  SEARCH_KEYS,
  SWITCHER_KEYS,
} from "./shortcuts.js";

const RECOUNT_MS = 60_000;
const PHONE = matchMedia("(max-width: 720px)");

/** @param {HTMLElement} skipButton */
export function sidebar(skipButton) {
  const newItems = () => [
    { label: "New conversation", run: () => openSwitcher("people") },
    {
      label: "New group",
      run: async () => (await import("../dialogs/new-group.js")).newGroupDialog(),
    },
  ];
  const element = h(
    "nav",
    { class: "sidebar", "aria-label": "Postroom" },
    skipButton,
    h(
      "header",
      "",
      h(
        "a",
        { class: "brand", href: "#/" },
        h("img", { src: "/static/favicon.svg", alt: "" }),
        "Postroom",
      ),
      iconButton("jump", `Jump to… (${SWITCHER_KEYS})`, () => openSwitcher("anything")),
      !me.customer && menuButton("New", newItems, "plus"),
    ),
    button(
      [icon("search"), "Search messages", h("kbd", "", SEARCH_KEYS)],
      openSearch,
      "search-button",
    ),
    h("div", "nav-items", navItemList()),
    h("div", "sidebar-lists", invitationList, h("h2", "", "Conversations"), conversationList()),
    h("footer", "", ownProfile(), iconButton("info", "Keyboard shortcuts", openShortcutHelp)),
  );
  on("navigated", () => markCurrent(element));
  on("conversations", () => markCurrent(element));
  on("outbox", () => markCurrent(element));
  return element;
}

/** @param {HTMLElement} element */
function markCurrent(element) {
  for (const link of queryAll(element, "a:not(.brand)")) {
    const isCurrent = `${location.hash}/`.startsWith(`${link.getAttribute("href")}/`);
    link.ariaCurrent = isCurrent ? "page" : null;
  }
  // The list is a single tab stop. The arrow keys move within it.
  const links = queryAll(element, ".conversation-link");
  const tabStop = links.find((link) => link.ariaCurrent) ?? links[0];
  for (const link of links) link.tabIndex = link === tabStop ? 0 : -1;
}

function navItemList() {
  const entries = navItemsFor(me).map((one) => {
    const indicators = h("span", "indicators");
    const link = h("a", { href: one.href }, icon(one.icon), one.label, indicators);
    return { ...one, indicators, link, openCount: 0 };
  });
  const draw = () => {
    let hiddenCount = 0;
    for (const { href, link, indicators, openCount } of entries) {
      const isWanted = !PHONE.matches && (openCount || location.hash.startsWith(href));
      link.hidden = isUnderMore({ href }) && !isWanted;
      if (link.hidden) hiddenCount += openCount;
      setChildren(indicators, badge(href === "#/more" ? hiddenCount : openCount, "open"));
    }
  };
  const recount = coalesced(async () => {
    const counting = entries.map(async (one) => (one.openCount = (await one.count?.()) ?? 0));
    await Promise.all(counting).catch(ignoreApiError);
    draw();
  });
  on("connected", recount);
  on("counts", recount);
  on("draft.proposed", recount);
  on("draft.resolved", recount);
  every(RECOUNT_MS, recount);
  on("navigated", draw);
  PHONE.onchange = draw;
  draw();
  return entries.map(({ link }) => link);
}

function conversationList() {
  const list = h("ul", { "aria-label": "Conversations" });
  list.addEventListener("keydown", (event) => moveFocus(event, queryAll(list, "a")));
  const update = keyedList(list);
  const more = button("Show more", loadMoreConversations);
  const none = h("p", "detail", "Nothing here yet.");
  const draw = () => {
    update(conversations.map(conversationItem));
    more.hidden = !hasMoreConversations;
    none.hidden = conversations.length > 0;
  };
  on("conversations", draw);
  on("outbox", draw);
  more.hidden = true;
  return [list, none, more];
}

/** @param {Api.Conversation} conversation */
function conversationItem(conversation) {
  const unread = unreadIn(conversation);
  const hasFailedSend = outgoingTo(conversation.id).some(({ state }) => state === "failed");
  return {
    key: conversation.id,
    version: JSON.stringify([conversation, unread, hasFailedSend, new Date().toDateString()]),
    draw: () => h("li", "", conversationLink(conversation, unread, hasFailedSend)),
  };
}

function ownProfile() {
  const link = h("a", { href: "#/settings", title: "Settings" });
  const draw = () =>
    setChildren(
      link,
      liveAvatar(me),
      h("span", "truncate", nameAndHandle(me)),
      h("span", "detail", "Settings"),
    );
  on("profile", draw);
  if (!me.customer) trackPresence([me.handle]);
  draw();
  return link;
}
