import { h } from "../lib/dom.js";
import { note, section } from "../ui/page.js";
import { gauge, statistic } from "./gauge.js";
import { bytes, count } from "./numbers.js";

/** @param {string} label @param {Api.QuotaUse} use @param {(value: number) => string} format */
function quotaGauge(label, { used, limit }, format) {
  return limit === null
    ? statistic(label, [format(used), h("span", "detail", " with no limit")])
    : gauge(label, used, limit, format);
}

/** @param {Api.Quota} quota */
export function quotaSection({ agents, groups, stored_bytes }) {
  return section(
    "Your limits",
    h(
      "div",
      "gauges",
      quotaGauge("Agents", agents, count),
      quotaGauge("Groups and cases started", groups, count),
      quotaGauge("Messages and files stored", stored_bytes, bytes),
    ),
    note("These count you and your agents together. Whoever runs the server sets the limits."),
  );
}
