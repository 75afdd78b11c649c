import { ApiError } from "../core/api.js";
import { h } from "../lib/dom.js";

let fieldCount = 0;

/** @param {string} label @param {HTMLElement} control @param {Child} [hint] */
export function field(label, control, hint) {
  control.id = `field-${fieldCount++}`;
  const hintId = `${control.id}-hint`;
  if (hint) control.setAttribute("aria-describedby", hintId);
  return h(
    "div",
    "field",
    h("label", { for: control.id }, label),
    control,
    hint && h("small", { id: hintId }, hint),
  );
}

/** @param {string} name @param {string | null} [value] @param {Attributes} [attributes] */
export function input(name, value, attributes) {
  return h("input", { name, value, autocomplete: "off", ...attributes });
}

/** @param {string} name @param {string | null} [value] @param {Attributes} [attributes] */
export function textarea(name, value, attributes) {
  return h("textarea", { name, rows: 3, ...attributes }, value);
}

/**
 * @param {string} name
 * @param {[value: string, label: string][] | Record<string, string>} choices
 * @param {string | null} [chosen]
 * @param {Attributes} [attributes]
 */
export function select(name, choices, chosen, attributes) {
  const pairs = Array.isArray(choices) ? choices : Object.entries(choices);
  const options = pairs.map(([value, label]) =>
    h("option", { value, selected: value === chosen }, label),
  );
  return h("select", { name, ...attributes }, options);
}

/**
 * @param {string} legend
 * @param {{ name: string, label: Child, detail: string, checked: boolean }[]} choices
 * @param {string} [kind] An extra CSS class.
 */
export function checkboxList(legend, choices, kind = "") {
  const labels = choices.map(({ name, label, detail, checked }) =>
    h(
      "label",
      "",
      input(name, "on", { type: "checkbox", checked }),
      label,
      h("span", "detail", detail),
    ),
  );
  return h("fieldset", `checkbox-list ${kind}`, h("legend", "", legend), labels);
}

/**
 * @typedef {object} FormOptions
 * @property {Child} fields
 * @property {string} action The label of the submit button.
 * @property {(values: Record<string, string>) => unknown} submit
 * @property {boolean} [isDangerous]
 * @property {Child} [otherActions]
 * @property {string} [errorMessage] An error to show initially.
 */

/**
 * A form that shows an API error below its fields.
 * @param {FormOptions} options
 */
export function form({ fields, action, submit, isDangerous, otherActions, errorMessage }) {
  const alert = h("p", { class: "form-error", role: "alert" }, errorMessage);
  const submitter = h("button", `button ${isDangerous ? "danger" : "primary"}`, action);
  const element = h("form", "form", fields, alert, h("div", "actions", otherActions, submitter));
  element.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (submitter.ariaBusy) return;
    submitter.ariaBusy = "true";
    alert.textContent = "";
    try {
      const values = [...new FormData(element)].map(([name, value]) => [name, `${value}`.trim()]);
      await submit(Object.fromEntries(values));
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      alert.textContent = error.message;
    } finally {
      submitter.ariaBusy = null;
    }
  });
  return element;
}
