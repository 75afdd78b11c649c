import { h } from "../lib/dom.js";

/**
 * @param {string} caption For screen readers.
 * @param {string[]} words The headings of the first columns.
 * @param {string[]} numbers The headings of the rest, which are aligned to the right.
 * @param {Child[][]} lines
 */
export function table(caption, words, numbers, lines) {
  /** @param {"th" | "td"} tag @param {Child[]} cells */
  const line = (tag, cells) =>
    h(
      "tr",
      "",
      cells.map((cell, index) => h(tag, index < words.length ? "" : "number", cell)),
    );
  const element = h(
    "table",
    "data-table",
    h("caption", "unseen", caption),
    h("thead", "", line("th", [...words, ...numbers])),
    h(
      "tbody",
      "",
      lines.map((cells) => line("td", cells)),
    ),
  );
  return h("div", { class: "table-frame", tabindex: 0 }, element);
}
