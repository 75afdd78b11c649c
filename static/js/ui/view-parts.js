// Headers, empty states and error pages that views share.

import { h } from "../lib/dom.js";
import { icon } from "../lib/icons.js";
import { button } from "./controls.js";

/** @param {Child} title */
export function heading(title) {
  return h("h1", { tabindex: -1 }, title);
}

/**
 * A view's header bar. On a phone it has a link back to the conversation list.
 * @param {...Child} children
 */
export function viewHeader(...children) {
  const back = h(
    "a",
    { class: "icon-button back", href: "#/", "aria-label": "Back to conversations" },
    icon("back"),
  );
  return h("header", "view-header", back, children);
}

/** @param {string} title @param {Child} text @param {...Child} actions */
export function emptyState(title, text, ...actions) {
  return h("div", "empty", h("h2", "", title), h("p", "", text), h("div", "actions", actions));
}

/** @param {string} title @param {string} text @param {() => unknown} [retry] */
export function errorPage(title, text, retry) {
  const body = h("div", "empty", h("p", "", text), retry && button("Try again", retry));
  return h("section", "view", viewHeader(heading(title)), body);
}
