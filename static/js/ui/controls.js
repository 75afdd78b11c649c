import { h } from "../lib/dom.js";
import { icon } from "../lib/icons.js";
import { toast } from "./toast.js";

/** @typedef {(button: HTMLButtonElement) => unknown} Action */

/**
 * Runs `action` on click, and ignores further clicks until it finishes.
 * @param {HTMLButtonElement} element
 * @param {Action} action
 */
function withAction(element, action) {
  element.addEventListener("click", async () => {
    if (element.ariaBusy) return;
    element.ariaBusy = "true";
    try {
      await action(element);
    } finally {
      element.ariaBusy = null;
    }
  });
  return element;
}

/** @param {Child} label @param {Action} action @param {string} [kind] `primary` or `danger`. */
export function button(label, action, kind = "") {
  return withAction(h("button", { type: "button", class: `button ${kind}` }, label), action);
}

/** @param {IconName} name @param {string} label @param {Action} action */
export function iconButton(name, label, action) {
  const attributes = { type: "button", class: "icon-button", "aria-label": label, title: label };
  return withAction(h("button", attributes, icon(name)), action);
}

/**
 * @param {string} label
 * @param {() => (MenuItem | false)[] | Promise<(MenuItem | false)[]>} getItems
 * @param {IconName} [name]
 */
export function menuButton(label, getItems, name = "more") {
  const element = iconButton(name, label, async (anchor) => {
    const [{ openMenu }, items] = await Promise.all([import("./menu.js"), getItems()]);
    openMenu(
      anchor,
      items.filter((item) => item !== false),
    );
  });
  element.ariaHasPopup = "menu";
  return element;
}

/** @param {Child} text @param {string} [kind] `accent`, `warning` or `danger`. */
export function tag(text, kind = "") {
  return h("span", `tag ${kind}`, text);
}

/** @param {number} count @param {string} meaning For screen readers. */
export function badge(count, meaning) {
  return (
    count > 0 &&
    h(
      "span",
      "badge",
      count > 999 ? "999+" : `${count}`,
      h("span", "visually-hidden", ` ${meaning}`),
    )
  );
}

/** @param {string} text */
export async function copy(text) {
  if (navigator.clipboard) {
    await navigator.clipboard.writeText(text);
  } else {
    // `navigator.clipboard` is unavailable on plain-HTTP origins.
    const onCopy = (/** @type {ClipboardEvent} */ event) => {
      event.preventDefault();
      event.clipboardData?.setData("text/plain", text);
    };
    document.addEventListener("copy", onCopy, { once: true });
    document.execCommand("copy");
  }
  toast("Copied");
}

/**
 * Wraps a code block with a copy button.
 * @param {HTMLElement} pre
 */
export function copyable(pre, label = "Copy code") {
  return h(
    "div",
    "copyable",
    pre,
    iconButton("copy", label, () => copy(pre.textContent ?? "")),
  );
}
