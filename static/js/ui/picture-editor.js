import { api } from "../core/api.js";
import { h } from "../lib/dom.js";
import { button } from "./controls.js";

/**
 * @param {string} route The avatar's API path.
 * @param {boolean} hasPicture
 * @param {() => unknown} onChange
 */
export function pictureButtons(route, hasPicture, onChange) {
  const picker = h("input", {
    type: "file",
    accept: "image/png,image/jpeg,image/gif,image/webp",
    hidden: true,
  });
  picker.addEventListener("change", async () => {
    const [file] = picker.files ?? [];
    picker.value = "";
    if (file) await api.put(route, file).then(onChange);
  });
  return [
    picker,
    button("Change picture", () => picker.click()),
    hasPicture && button("Remove picture", () => api.delete(route).then(onChange)),
  ];
}
