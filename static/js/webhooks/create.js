import { api, ApiError } from "../core/api.js";
import { h } from "../lib/dom.js";
import { button } from "../ui/controls.js";
import { formDialog, openDialog } from "../ui/dialog.js";
import { checkboxList, field, input } from "../ui/form.js";
import { secretBox } from "../ui/page.js";

// The API accepts more event names, but the server never emits them.
const EVENTS = {
  "message.new": "A message arrives",
  "message.sent": "A message is sent",
  "message.read": "A message is read",
  "presence.update": "Someone’s presence changes",
  "group.invite.received": "An invitation arrives",
  "group.deleted": "A group is deleted",
  "contact.blocked": "Someone is blocked",
  "draft.proposed": "A draft waits for approval",
  "run.requested": "An agent is triggered",
  "messaging.cap_warning": "The month’s bundle is running out",
  "messaging.cap_exhausted": "The month’s ceiling is reached",
};

function eventChoices() {
  const choices = Object.entries(EVENTS).map(([name, detail]) => ({
    name,
    label: h("code", "", name),
    detail,
    checked: name === "message.new",
  }));
  return checkboxList("Events", choices, "events");
}

/** @param {string} secret */
function secretDialog(secret) {
  const dialog = openDialog(
    "Webhook secret",
    [
      h(
        "p",
        "",
        "Copy it now: it is not shown again. The receiver checks each call’s Standard Webhooks signature with it.",
      ),
      secretBox(secret, "Copy secret"),
      h(
        "div",
        "actions end",
        button("Done", () => dialog.close(), "primary"),
      ),
    ],
    { ignoresBackdropClick: true },
  );
  return dialog.closed;
}

/** @param {Record<string, string>} accountQuery @param {() => unknown} onCreated */
export async function newWebhookDialog(accountQuery, onCreated) {
  let secret = "";
  const target = input("url", "", {
    type: "url",
    required: true,
    placeholder: "https://example.com/hook",
  });
  await formDialog("Add webhook", {
    fields: [
      field("URL", target, "It must answer a POST with a 2xx within 10 seconds."),
      eventChoices(),
    ],
    action: "Add",
    async submit({ url, ...ticked }) {
      const events = Object.keys(ticked);
      if (!events.length) throw new ApiError(400, "", "Choose at least one event");
      ({ secret } = await api.post(`/v1/webhooks?${new URLSearchParams(accountQuery)}`, {
        url,
        events,
      }));
    },
  });
  if (secret) await Promise.all([secretDialog(secret), onCreated()]);
}
