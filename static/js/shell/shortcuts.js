import { conversations, unreadIn } from "../core/conversations.js";
import { navigate } from "../core/router.js";

const MODIFIER = /Mac|iP/.test(navigator.platform) ? "⌘" : "Ctrl";
export const SWITCHER_KEYS = `${MODIFIER} K`;
export const SEARCH_KEYS = `${MODIFIER} /`;
export const SUBMIT_KEYS = `${MODIFIER} Enter`;

/** The id of the conversation that search was opened from, offered as a search scope. */
export let searchOrigin = "";

export function openSearch() {
  const [, view, id] = location.hash.split("/");
  if (view === "search") return document.getElementById("search")?.focus();
  searchOrigin = view === "c" ? id : "";
  navigate("#/search");
}

/** @param {"anything" | "people"} scope */
export async function openSwitcher(scope) {
  (await import("../dialogs/switcher.js")).switcherDialog(scope);
}

export async function openShortcutHelp() {
  (await import("../dialogs/shortcut-help.js")).shortcutHelpDialog();
}

/** @param {boolean} isDown @param {boolean} isUnreadOnly */
function stepThroughConversations(isDown, isUnreadOnly) {
  const order = isDown ? conversations : conversations.toReversed();
  const at = order.findIndex(({ id }) => location.hash.startsWith(`#/c/${id}`));
  const ahead = [...order.slice(at + 1), ...order.slice(0, Math.max(at, 0))];
  const next = ahead.find((one) => !isUnreadOnly || unreadIn(one));
  if (next) navigate(`#/c/${next.id}`);
}

export function listenForShortcuts() {
  addEventListener("keydown", (event) => {
    const { key, target } = event;
    if (event.defaultPrevented || document.querySelector("dialog[open]")) return;
    const isTyping = target instanceof Element && target.matches("input, textarea, select");
    if (key === "k" && (event.ctrlKey || event.metaKey)) openSwitcher("anything");
    else if (key === "/" && (event.ctrlKey || event.metaKey || !isTyping)) openSearch();
    else if (event.altKey && /^Arrow(Up|Down)$/.test(key))
      stepThroughConversations(key === "ArrowDown", event.shiftKey);
    else if (key === "?" && !isTyping) openShortcutHelp();
    else return;
    event.preventDefault();
  });
}
