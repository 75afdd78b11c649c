// The words and buttons that a run has both in a list and on its own page.

import { TRIGGER_LABELS } from "../conversation/annotations.js";
import { api, path } from "../core/api.js";
import { h } from "../lib/dom.js";
import { button, tag } from "../ui/controls.js";

/** @type {Record<Api.Run["status"], [name: string, tone: string]>} */
const STATUSES = {
  pending: ["Pending", ""],
  running: ["Running", "accent"],
  awaiting_input: ["Awaiting input", "warning"],
  awaiting_approval: ["Awaiting approval", "warning"],
  completed: ["Completed", ""],
  failed: ["Failed", "danger"],
  cancelled: ["Cancelled", ""],
};

/** @param {Api.Run} run */
export function statusTag({ status, merged_into }) {
  return merged_into ? tag("Merged") : tag(...STATUSES[status]);
}

/** @param {Api.Run} run */
export function triggerName({ trigger_type, input }) {
  if (trigger_type !== "chat") return TRIGGER_LABELS[trigger_type];
  return input && input.type !== "system" ? `Message from ${input.sender}` : "Message";
}

/** @param {Api.Run} run */
export function duration({ started_at, finished_at }) {
  if (!started_at || !finished_at) return "";
  const seconds = (Date.parse(finished_at) - Date.parse(started_at)) / 1000;
  return seconds < 90 ? `${seconds.toFixed(1)} s` : `${Math.round(seconds / 60)} min`;
}

/** @param {Api.Run} run */
export function hasOutput({ output }) {
  return output !== null && output !== undefined;
}

/** @param {Api.Run} run @param {() => unknown} reload */
export function runButtons({ id, status, reply_id }, reload) {
  /** @param {string} label @param {string} verb */
  const action = (label, verb) =>
    button(label, () => api.post(path`/v1/runs/${id}/${verb}`).finally(reload));
  const canRetry = status === "failed" || status === "cancelled";
  return [
    status === "awaiting_approval" &&
      reply_id &&
      h("a", { class: "button", href: path`#/approvals/${reply_id}` }, "Review"),
    canRetry ? action("Retry", "retry") : status !== "completed" && action("Cancel", "cancel"),
  ];
}

/** @param {Api.Run} run */
export function errorText({ status, error }) {
  return status === "failed" && h("pre", { class: "run-error", tabindex: 0 }, error);
}
