import { api, path } from "../core/api.js";
import { h } from "../lib/dom.js";
import { fullTime } from "../lib/format.js";
import { every } from "../lib/tasks.js";
import { button, tag } from "../ui/controls.js";
import { openDialog } from "../ui/dialog.js";
import { note, pollingList, row } from "../ui/page.js";

// Faster than other lists, because a user who retries a delivery is waiting for the result.
const REFRESH_MS = 1500;
const STATUS_KINDS = { pending: "warning", delivered: "accent", failed: "danger" };

/** @param {Api.WebhookAttempt} attempt */
function attemptLine({ at, status_code, error, duration_ms }) {
  const isSuccess = status_code !== null && status_code >= 200 && status_code < 300;
  return h(
    "li",
    "",
    h("time", { datetime: at }, fullTime(at)),
    h(
      "span",
      isSuccess ? "outcome" : "outcome failure",
      status_code ? `HTTP ${status_code}` : error,
    ),
    h("span", "detail", `${duration_ms.toLocaleString()} ms`),
  );
}

/** @param {Api.WebhookDelivery} delivery @param {boolean} isActive @param {() => unknown} retry */
function deliveryEntry({ id, event, status, attempts, next_attempt_at: next }, isActive, retry) {
  return [
    row(
      null,
      [h("span", "name truncate", event), tag(status, STATUS_KINDS[status])],
      h("code", "", id),
      isActive && button(status === "delivered" ? "Send again" : "Retry now", retry),
    ),
    attempts.length > 0 &&
      h("ul", { class: "attempts", "aria-label": "Attempts" }, attempts.map(attemptLine)),
    next && note(isActive ? `Next attempt: ${fullTime(next)}` : "Waits for the webhook to be on"),
  ];
}

/** @param {Api.Webhook} webhook */
export async function deliveriesDialog({ id, url, active }) {
  const route = path`/v1/webhooks/${id}/deliveries`;
  const body = h("div", "stack deliveries", h("bdi", "detail", url));
  const { signal } = openDialog("Deliveries", body, { kind: "wide" });
  /** @type {ReturnType<typeof pollingList>} */
  const list = pollingList(
    signal,
    async (paging) => (await api.get(route, paging)).deliveries,
    (/** @type {Api.WebhookDelivery} */ delivery) =>
      deliveryEntry(delivery, active, () =>
        api.post(route + path`/${delivery.id}/retry`).then(list.reload),
      ),
    note("Nothing has been sent in the last 7 days."),
  );
  if (!active) body.append(note("This webhook is off. Switch it on to send or retry."));
  body.append(list.element);
  every(REFRESH_MS, list.refresh, signal);
  await list.reload();
}
