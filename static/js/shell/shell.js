import { ignoreApiError } from "../core/api.js";
import {
  conversations,
  hasMoreConversations,
  reloadConversations,
  unreadIn,
} from "../core/conversations.js";
import { on } from "../core/events.js";
import { startRouter } from "../core/router.js";
import { me } from "../core/session.js";
import { keepConnected, reconnectNow } from "../core/socket.js";
import { h, queryAll, setChildren } from "../lib/dom.js";
import { routesFor } from "../routes.js";
import { button } from "../ui/controls.js";
import { reloadInvitations } from "./invitations.js";
import { listenForShortcuts } from "./shortcuts.js";
import { sidebar } from "./sidebar.js";

export async function startShell() {
  const outlet = h("main");
  const skip = button(
    "Skip to content",
    () => queryAll(outlet, "textarea, h1").at(-1)?.focus(),
    "skip",
  );
  const app = h("div", "app", sidebar(skip), outlet);
  // A phone shows either the sidebar or a view. On the home route it shows the sidebar.
  const choosePane = () => app.classList.toggle("at-home", location.hash.length <= 2);
  on("navigated", choosePane);
  syncDocumentTitle();

  const [invitations] = await Promise.all([
    reloadInvitations(),
    reloadConversations().catch(ignoreApiError),
  ]);
  const routes = routesFor(me);
  const isEmpty = !conversations.length && !invitations.length;
  if (isEmpty && location.hash.length <= 2 && routes.some(({ path }) => path === "/agents")) {
    history.replaceState(null, "", "#/agents");
  }

  choosePane();
  document.body.replaceChildren(connectionBanner(), app);
  startRouter(outlet, routes);
  listenForShortcuts();
  keepConnected();
}

function syncDocumentTitle() {
  let viewTitle = "";
  let unloadedUnread = 0;
  const update = () => {
    const unread = conversations.reduce(
      (sum, one) => sum + (one.is_muted ? 0 : unreadIn(one)),
      hasMoreConversations ? unloadedUnread : 0,
    );
    document.title = `${unread ? `(${unread}) ` : ""}${viewTitle && `${viewTitle} · `}Postroom`;
  };
  on("conversations", async () => {
    update();
    if (hasMoreConversations && !me.customer)
      (await import("../core/unloaded-unread.js")).recountUnloadedUnread();
  });
  on("unloaded-unread", ({ unread }) => {
    unloadedUnread = unread;
    update();
  });
  on("titled", ({ title }) => {
    viewTitle = title;
    update();
  });
}

function connectionBanner() {
  const banner = h("div", { class: "banner", role: "status" });
  on("connected", () => setChildren(banner));
  on("disconnected", () => {
    if (banner.hasChildNodes()) return;
    setChildren(banner, "Connection lost. Reconnecting…", button("Try now", reconnectNow));
  });
  return banner;
}
