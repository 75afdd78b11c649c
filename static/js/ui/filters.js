import { h } from "../lib/dom.js";
import { field } from "./form.js";

/**
 * A row of filter controls. `onChange` is called when any of them changes.
 * @param {Record<string, HTMLElement | false>} controls Keyed by label.
 * @param {() => unknown} onChange
 */
export function filters(controls, onChange) {
  const fields = Object.entries(controls).map(([label, one]) => one && field(label, one));
  return h("div", { class: "filters", onchange: onChange }, fields);
}

/**
 * Adds missing options and updates labels. It never removes one, so it is safe while the menu is
 * open.
 * @param {HTMLSelectElement} menu
 * @param {[value: string, label: string][]} choices
 */
export function addOptions(menu, choices) {
  for (const [value, label] of choices) {
    const known = [...menu.options].find((option) => option.value === value);
    if (!known) menu.append(h("option", { value }, label));
    else if (known.label !== label) known.textContent = label;
  }
}

/**
 * Puts the filters in the URL without reloading the view, which would move the focus.
 * @param {...string} segments
 */
export function keepInUrl(...segments) {
  const given = segments.filter(Boolean).map(encodeURIComponent);
  history.replaceState(null, "", `#/${given.join("/").replaceAll("%40", "@")}`);
}

/** @param {string} word An API name, such as `prompt_injection`. */
export function humanize(word) {
  return word[0].toUpperCase() + word.slice(1).replaceAll("_", " ");
}
