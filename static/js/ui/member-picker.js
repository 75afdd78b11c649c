import { qualifiedHandle } from "../core/api.js";
import { h, isComposing, setChildren } from "../lib/dom.js";
import { iconButton } from "./controls.js";
import { directorySearch } from "./directory-search.js";
import { field, input } from "./form.js";
import { personLabel } from "./person.js";
import { Suggestions } from "./suggestions.js";

/**
 * A field that gathers handles, with help from the directory.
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
    // With a name half typed, these must neither submit the form nor close it.
    if (event.key === "Enter" || event.key === "Escape") event.preventDefault();
    if (event.key === "Escape") {
      text.value = "";
      suggestions.show([]);
    }
  });
  drawChips();
  return {
    element: h("div", "picker", field(label, text), suggestions.element, chips),
    /** With a name that was typed but not picked, which the server resolves or refuses. */
    addresses: () => [...[...chosen].map(qualifiedHandle), text.value.trim()].filter(Boolean),
  };
}
