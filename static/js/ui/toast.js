import { h } from "../lib/dom.js";

const TOAST_DURATION_MS = 5000;

// A popover, so that it shows above an open dialog.
const element = h("div", { class: "toast", role: "status", popover: "manual" });
let timer = 0;

/** @param {string} text */
export function toast(text) {
  document.body.append(element);
  element.showPopover();
  element.textContent = text;
  clearTimeout(timer);
  timer = setTimeout(() => element.remove(), TOAST_DURATION_MS);
}
