import { me } from "../core/session.js";
import { h } from "../lib/dom.js";
import { openSwitcher, SWITCHER_KEYS } from "../shell/shortcuts.js";
import { button } from "../ui/controls.js";
import { emptyState, heading, viewHeader } from "../ui/view-parts.js";

/** @param {ViewContext} context */
export default function homeView({ show }) {
  const hint = [
    "Choose one from the list, or press ",
    h("kbd", "", SWITCHER_KEYS),
    " to jump anywhere.",
  ];
  const start = !me.customer && button("New conversation", () => openSwitcher("people"));
  show(
    h(
      "section",
      "view",
      viewHeader(heading("Inbox")),
      emptyState("No conversation is open", hint, start),
    ),
    "",
  );
}
