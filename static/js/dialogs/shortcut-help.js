import { h } from "../lib/dom.js";
import { SEARCH_KEYS, SWITCHER_KEYS } from "../shell/shortcuts.js";
import { openDialog } from "../ui/dialog.js";

const SHORTCUTS = [
  [SWITCHER_KEYS, "Jump to a conversation, page or handle"],
  [SEARCH_KEYS, "Search messages"],
  ["Alt ↑ ↓", "Previous or next conversation"],
  ["Alt Shift ↑ ↓", "Previous or next unread conversation"],
  ["Enter", "Send, or open the focused message’s menu"],
  ["Shift Enter", "Break the line"],
  ["↑ ↓", "Move through messages, from an empty composer"],
  ["R", "Reply to the focused message"],
  ["End", "Go to the latest message"],
  ["Esc", "Close, cancel a reply, or return to the composer"],
  ["Ctrl Enter", "Send a reply to a customer, or approve the open draft"],
  ["E, R", "Edit or reject the open draft"],
  ["J, K", "Next or previous draft"],
  ["?", "Show this list"],
];

export function shortcutHelpDialog() {
  const entries = SHORTCUTS.map(([keys, effect]) => [
    h("dt", "", h("kbd", "", keys)),
    h("dd", "", effect),
  ]);
  openDialog("Keyboard shortcuts", h("dl", "definition-list", entries));
}
