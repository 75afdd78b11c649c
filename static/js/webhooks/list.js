import { api, path, qualifiedHandle } from "../core/api.js";
import { h } from "../lib/dom.js";
import { button, copy, menuButton, tag } from "../ui/controls.js";
import { confirmDialog } from "../ui/dialog.js";
import { note, pollingRegion, row, rows, section, withReload } from "../ui/page.js";
import { newWebhookDialog } from "./create.js";
import { deliveriesDialog } from "./deliveries.js";

const ABOUT_KEYS =
  "Deleting or replacing a key switches off the webhooks that were added or last switched on with it. " +
  "What you do here is done with your own key.";

/** @param {Api.Webhook} webhook @param {() => unknown} reload */
function webhookRow(webhook, reload) {
  const { id, url, events, active } = webhook;
  const route = path`/v1/webhooks/${id}`;
  const remove = () =>
    confirmDialog(
      "Delete this webhook?",
      `Nothing more is sent to ${url}, not even the calls that are waiting.`,
      "Delete",
      () => api.delete(route),
    );
  const showDeliveries = () => deliveriesDialog(webhook);
  const getMenu = () =>
    withReload(reload, [
      { label: "Deliveries", run: showDeliveries },
      {
        label: active ? "Switch off" : "Switch on",
        run: () => api.patch(route, { active: !active }),
      },
      { label: "Copy URL", run: () => copy(url) },
      { label: "Delete", run: remove, isDangerous: true },
    ]);
  return row(
    null,
    [h("bdi", "name", url), !active && tag("off", "warning")],
    h("span", "verbatim", events.join(", ")),
    button("Deliveries", showDeliveries, "optional"),
    menuButton(`Actions for ${url}`, getMenu),
  );
}

/** @param {AbortSignal} signal @param {string} [handle] An agent, or by default the user. */
export async function webhookSection(signal, handle) {
  /** @type {Record<string, string>} */
  const accountQuery = handle ? { agent: qualifiedHandle(handle) } : {};
  /** @type {ReturnType<typeof pollingRegion>} */
  const list = pollingRegion(
    signal,
    () => api.get("/v1/webhooks", accountQuery),
    (/** @type {{ webhooks: Api.Webhook[] }} */ { webhooks }) =>
      webhooks.length > 0 && [
        rows(webhooks.map((webhook) => webhookRow(webhook, list.reload))),
        note(ABOUT_KEYS),
      ],
  );
  const add = () => newWebhookDialog(accountQuery, list.reload);
  await list.reload();
  return section(
    "Webhooks",
    note(`Have ${handle ? "its" : "your"} mail and other events posted to a URL as they happen.`),
    list.element,
    h("div", "actions", button("Add webhook", add)),
  );
}
