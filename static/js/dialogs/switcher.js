import { conversations } from "../core/conversations.js";
import { navigate } from "../core/router.js";
import { me } from "../core/session.js";
import { h } from "../lib/dom.js";
import { titleOf } from "../lib/format.js";
import { icon } from "../lib/icons.js";
import { navItemsFor } from "../routes.js";
import { conversationAvatar } from "../ui/avatar.js";
import { openDialog } from "../ui/dialog.js";
import { directorySearch } from "../ui/directory-search.js";
import { input } from "../ui/form.js";
import { nameAndHandle, personLabel } from "../ui/person.js";
import { Suggestions } from "../ui/suggestions.js";

const MAX_CONVERSATIONS = 6;

/** @typedef {{ content: Child, href: string }} Choice */

/** @param {string} typed @returns {Choice[]} */
function localChoices(typed) {
  const fits = (/** @type {string} */ text) => text.toLowerCase().includes(typed);
  const recent = conversations.filter((one) =>
    fits(`${titleOf(one)} ${one.participants[0]?.handle ?? ""}`),
  );
  /** @type {{ label: string, href: string, icon: IconName }[]} */
  const views = [
    ...navItemsFor(me),
    { label: "Search messages", href: "#/search", icon: "search" },
    { label: "Settings", href: "#/settings", icon: "contacts" },
  ];
  return [
    ...recent.slice(0, MAX_CONVERSATIONS).map((one) => ({
      content: [
        conversationAvatar(one),
        h("span", "truncate", nameAndHandle(one.participants[0] ?? { handle: titleOf(one) })),
      ],
      href: `#/c/${one.id}`,
    })),
    ...views
      .filter(({ label }) => fits(label))
      .map((view) => ({ content: [icon(view.icon), view.label], href: view.href })),
  ];
}

/** @param {"anything" | "people"} scope */
export function switcherDialog(scope) {
  if (document.querySelector("dialog[open]")) return;
  const includesPages = scope === "anything";
  const label = includesPages ? "Conversation, page or handle" : "Handle";
  const text = input("", "", { "aria-label": label, placeholder: label, autocapitalize: "none" });
  const suggestions = new Suggestions(text, "Matches");
  const nothing = h("p", { class: "detail", role: "status" });

  /** @param {Api.Profile[]} [found] Absent until the directory has answered. */
  function draw(found) {
    const local = includesPages ? localChoices(text.value.trim().toLowerCase()) : [];
    const peers = new Set(
      includesPages ? conversations.map((one) => one.participants[0]?.handle) : [],
    );
    const people = (found ?? []).filter(({ handle }) => !peers.has(handle));
    const choices = [
      ...local,
      ...people.map((who) => ({ content: personLabel(who), href: `#/to/${who.handle}` })),
    ];
    nothing.textContent = found && !choices.length ? "Nothing matches." : "";
    // The directory added nothing, so skip the redraw, which would reset the highlighted choice.
    if (found && local.length && !people.length) return;
    suggestions.show(choices.map(({ content, href }) => ({ content, pick: () => pick(href) })));
  }

  /** @param {string} href */
  function pick(href) {
    dialog.close();
    navigate(href);
  }

  const search = directorySearch(text, draw);
  text.addEventListener("input", () => {
    draw();
    search();
  });
  text.addEventListener("keydown", (event) => suggestions.handleKey(event));
  const dialog = openDialog(includesPages ? "Jump to" : "New conversation", [
    text,
    suggestions.element,
    nothing,
  ]);
  draw();
  if (!includesPages) search();
}
