import { h } from "../lib/dom.js";
import { count } from "./numbers.js";

const WARNING_RATIO = 0.8;

/** @param {string} label @param {Child} value @param {Child} [bar] */
export function statistic(label, value, bar) {
  return h("div", "gauge", h("span", "detail", label), h("strong", "", value), bar);
}

/** @param {string} label @param {number} used @param {number} limit */
export function gauge(label, used, limit, format = count) {
  const level = used >= limit ? "full" : used >= limit * WARNING_RATIO ? "near-limit" : "";
  const bar = { class: level, value: limit ? used : 1, max: limit || 1, "aria-label": label };
  const value = [format(used), h("span", "detail", ` of ${format(limit)}`)];
  return statistic(label, value, h("progress", bar));
}
