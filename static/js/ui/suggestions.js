import { h, isComposing, setChildren } from "../lib/dom.js";

/** @typedef {{ content: Child, pick: () => unknown }} Suggestion */

let listCount = 0;

/** A suggestion list, navigated with the arrow keys while the focus stays in a text field. */
export class Suggestions {
  /** @type {Suggestion[]} */
  #items = [];
  #active = 0;
  #field;

  /** @param {HTMLInputElement | HTMLTextAreaElement} field @param {string} label */
  constructor(field, label) {
    this.#field = field;
    const id = `suggestions-${listCount++}`;
    this.element = h("div", { id, class: "suggestions", role: "listbox", "aria-label": label });
    this.element.addEventListener("mousedown", (event) => event.preventDefault());
    field.setAttribute("aria-controls", id);
    field.ariaAutoComplete = "list";
    if (field instanceof HTMLInputElement) field.role = "combobox";
    this.show([]);
  }

  /** @param {Suggestion[]} items */
  show(items) {
    this.#items = items;
    const options = items.map(({ content, pick }, index) =>
      h("div", { id: `${this.element.id}-${index}`, role: "option", onclick: pick }, content),
    );
    setChildren(this.element, options);
    this.element.hidden = !items.length;
    if (this.#field.role) this.#field.ariaExpanded = String(items.length > 0);
    this.#activate(0);
  }

  /**
   * Returns true if the list handled the key.
   * @param {KeyboardEvent} event
   */
  handleKey(event) {
    const count = this.#items.length;
    if (!count || isComposing(event) || event.shiftKey || event.altKey) return false;
    const picksByTab = this.#field instanceof HTMLTextAreaElement;
    if (event.key === "ArrowDown") this.#activate((this.#active + 1) % count);
    else if (event.key === "ArrowUp") this.#activate((this.#active + count - 1) % count);
    else if (event.key === "Enter" || (event.key === "Tab" && picksByTab))
      this.#items[this.#active].pick();
    else return false;
    event.preventDefault();
    return true;
  }

  /** @param {number} index */
  #activate(index) {
    this.#active = index;
    const options = [...this.element.children];
    options.forEach((option, at) => (option.ariaSelected = String(at === index)));
    if (!options[index]) return this.#field.removeAttribute("aria-activedescendant");
    this.#field.setAttribute("aria-activedescendant", options[index].id);
    options[index].scrollIntoView({ block: "nearest" });
  }
}
