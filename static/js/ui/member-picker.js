import { qualifiedHandle } from "../core/api.js";
import { h, isComposing, setChildren } from "../lib/dom.js";
import { iconButton } from "./controls.js";
import { directorySearch } from "./directory-search.js";
import { field, input } from "./form.js";
import { personLabel } from "./person.js";
import { Suggestions } from "./suggestions.js";

/**
 * A field for choosing several handles, with suggestions from the directory.
 * @param {string} label
 * @param {string[]} [initial]
 */
export function memberPicker(label, initial = []) {
  const chosen = new Set(initial);
  const chips = h("div", "actions");
  const text = input("", "", { placeholder: "Start of a handle", autocapitalize: "none" });
  const suggestions = new Suggestions(text, "Matches");
  const search = directorySearch(text, (found) => {
    const others = text.value ? found.filter(({ handle }) => !chosen.has(handle)) : [];
    suggestions.show(
      others.map((who) => ({ content: personLabel(who), pick: () => choose(who.handle) })),
    );
  });

  /** @param {string} handle */
  function choose(handle) {
    chosen.add(handle);
    text.value = "";
    suggestions.show([]);
    drawChips();
  }

  function drawChips() {
    const remove = (/** @type {string} */ handle) => () => {
      chosen.delete(handle);
      drawChips();
      text.focus();
    };
    setChildren(
      chips,
      [...chosen].map((handle) =>
        h("span", "chip", handle, iconButton("close", `Remove ${handle}`, remove(handle))),
      ),
    );
  }

  text.addEventListener("input", search);
  text.addEventListener("keydown", (event) => {
    if (isComposing(event) || suggestions.handleKey(event) || !text.value) return;
    // While a name is half typed, Enter must not submit the form and Escape must not close it.
    if (event.key === "Enter" || event.key === "Escape") event.preventDefault();
    if (event.key === "Escape") {
      text.value = "";
      suggestions.show([]);
    }
  });
  drawChips();
  return {
    element: h("div", "picker", field(label, text), suggestions.element, chips),
    /** Includes a name that was typed but not picked, for the server to resolve or reject. */
    addresses: () => [...[...chosen].map(qualifiedHandle), text.value.trim()].filter(Boolean),
  };
}
