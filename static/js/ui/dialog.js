import { h, queryAll } from "../lib/dom.js";
import { button, iconButton } from "./controls.js";
import { form } from "./form.js";

/**
 * @param {string} title
 * @param {Child} body
 * @param {{ kind?: "wide" | "sheet", ignoresBackdropClick?: boolean }} [options] Set
 *   `ignoresBackdropClick` if closing by accident would lose data.
 */
export function openDialog(title, body, { kind, ignoresBackdropClick } = {}) {
  /** @type {() => void} */
  const close = () => dialog.close();
  const header = h("header", "", h("h2", "truncate", title), iconButton("close", "Close", close));
  const content = h("div", "dialog-body", body);
  const dialog = h("dialog", { class: kind, "aria-label": title }, header, content);
  const open = new AbortController();
  addEventListener("hashchange", close, { signal: open.signal });
  dialog.addEventListener(
    "mousedown",
    ({ target }) => target === dialog && !ignoresBackdropClick && close(),
  );
  /** @type {Promise<void>} */
  const closed = new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      open.abort();
      dialog.remove();
      resolve();
    });
  });
  document.body.append(dialog);
  dialog.showModal();
  queryAll(content, "input, textarea, form select, form button")[0]?.focus();
  return { close, closed, signal: open.signal };
}

/**
 * Shows a form in a dialog. Resolves when it closes, with true if the submit succeeded.
 * @param {string} title
 * @param {import("./form.js").FormOptions} options
 */
export async function formDialog(title, options) {
  let isDone = false;
  const element = form({
    ...options,
    otherActions: button("Cancel", () => dialog.close()),
    async submit(values) {
      await options.submit(values);
      isDone = true;
      dialog.close();
    },
  });
  const dialog = openDialog(title, element, { ignoresBackdropClick: true });
  await dialog.closed;
  return isDone;
}

/**
 * @param {string} question
 * @param {string} consequence
 * @param {string} action
 * @param {() => unknown} submit
 */
export function confirmDialog(question, consequence, action, submit) {
  return formDialog(question, {
    fields: h("p", "", consequence),
    action,
    submit,
    isDangerous: true,
  });
}
