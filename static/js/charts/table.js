import { h } from "../lib/dom.js";

/**
 * @param {string} caption For screen readers.
 * @param {string[]} textHeadings The headings of the first columns.
 * @param {string[]} numberHeadings The headings of the rest, which are aligned to the right.
 * @param {Child[][]} lines
 */
export function table(caption, textHeadings, numberHeadings, lines) {
  /** @param {"th" | "td"} tag @param {Child[]} cells */
  const line = (tag, cells) =>
    h(
      "tr",
      "",
      cells.map((cell, index) => h(tag, index < textHeadings.length ? "" : "number", cell)),
    );
  const element = h(
    "table",
    "data-table",
    h("caption", "visually-hidden", caption),
    h("thead", "", line("th", [...textHeadings, ...numberHeadings])),
    h(
      "tbody",
      "",
      lines.map((cells) => line("td", cells)),
    ),
  );
  return h("div", { class: "table-container", tabindex: 0 }, element);
}
