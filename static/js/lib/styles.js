import { h } from "./dom.js";

/** @type {Map<string, Promise<unknown>>} */
const sheets = new Map();

/**
 * Loads a page's own style sheets, once each. index.html links the shared ones.
 * @param {...string} names
 */
export function loadStyles(...names) {
  return Promise.all(names.map((name) => sheets.get(name) ?? load(name)));
}

/** @param {string} name */
function load(name) {
  const href = `/static/css/${name}.css`;
  const settled = new Promise((resolve) =>
    document.head.append(h("link", { rel: "stylesheet", href, onload: resolve, onerror: resolve })),
  );
  sheets.set(name, settled);
  return settled;
}
