import { h, moveFocus } from "../lib/dom.js";

const MARGIN = 6;

/** @param {HTMLElement} anchor @param {MenuItem[]} items */
export function openMenu(anchor, items) {
  const close = () => {
    // Focus the message, not its button: the button hides on blur, so a dialog could not restore
    // focus to it.
    (anchor.closest("article") ?? anchor).focus({ preventScroll: true });
    menu.hidePopover();
  };
  const entries = items.map(({ label, run, isDangerous }) => {
    const onclick = () => {
      close();
      return run();
    };
    return h(
      "button",
      { role: "menuitem", tabindex: -1, class: isDangerous && "danger", onclick },
      label,
    );
  });
  const menu = h(
    "div",
    { class: "menu", role: "menu", popover: "auto", "aria-label": anchor.ariaLabel },
    entries,
  );
  menu.addEventListener("keydown", (event) => {
    if (event.key !== "Escape" && event.key !== "Tab") return moveFocus(event, entries);
    event.preventDefault();
    close();
  });
  menu.addEventListener("toggle", (event) => {
    if (event.newState === "open") return;
    anchor.ariaExpanded = "false";
    menu.remove();
  });

  anchor.ariaExpanded = "true";
  // Elements outside an open dialog are inert, so the menu must go inside it.
  (anchor.closest("dialog") ?? document.body).append(menu);
  menu.showPopover();
  const { right, top, bottom } = anchor.getBoundingClientRect();
  const fitsBelow = bottom + menu.offsetHeight + 2 * MARGIN < innerHeight;
  menu.style.left = `${Math.max(MARGIN, right - menu.offsetWidth)}px`;
  const above = Math.max(MARGIN, top - menu.offsetHeight - MARGIN);
  menu.style.top = `${fitsBelow ? bottom + MARGIN : above}px`;
  entries[0]?.focus();
}
