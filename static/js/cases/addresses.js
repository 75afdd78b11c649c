// Lists, adds and removes the e-mail addresses whose mail opens cases.

import { api, path } from "../core/api.js";
import { me } from "../core/session.js";
import { h } from "../lib/dom.js";
import { button } from "../ui/controls.js";
import { confirmDialog, formDialog } from "../ui/dialog.js";
import { field, input } from "../ui/form.js";
import { note, pollingRegion, row, rows } from "../ui/page.js";
import { ownRosters, staffFields } from "./dialogs.js";

async function addDialog() {
  const staff = await staffFields();
  const control = input("address", "", {
    type: "email",
    required: true,
    placeholder: "support@example.com",
  });
  await formDialog("Add an address", {
    fields: [field("Address", control, "You own each case that its mail opens."), staff.fields],
    action: "Add",
    submit: ({ address }) => api.post("/v1/email/inboxes", { address, ...staff.values() }),
  });
}

/** @param {string} address */
function removeDialog(address) {
  const consequence = "Mail to it opens no more cases. Those it has opened stay.";
  return confirmDialog(`Remove ${address}?`, consequence, "Remove", () =>
    api.delete(path`/v1/email/inboxes/${address}`),
  );
}

/** @param {AbortSignal} signal */
export async function bridgedAddresses(signal) {
  const rosters = new Map(await ownRosters());

  /** @param {Api.EmailInbox} inbox @returns {Child} */
  function addressRow({ address, owner, member_handles, roster_id }) {
    const roster = roster_id ? [rosters.get(roster_id) ?? "a roster"] : [];
    const remove = button("Remove", () => removeDialog(address).then(list.reload));
    remove.ariaLabel = `Remove ${address}`;
    const staff = new Set([owner, ...member_handles, ...roster]);
    const detail = `Owned by ${owner} · Goes to ${[...staff].join(", ")}`;
    return row(null, h("bdi", "name", address), detail, remove);
  }

  /** @type {ReturnType<typeof pollingRegion>} */
  const list = pollingRegion(
    signal,
    async () => (await api.get("/v1/email/inboxes")).inboxes,
    (inboxes) => (inboxes.length ? rows(inboxes.map(addressRow)) : note("No address is bridged.")),
  );
  await list.reload();
  const explanation = h(
    "p",
    "",
    "Mail to these addresses opens a case, or joins the one that it answers. Your mail server hands it over with ",
    h("code", "", "postroom mail-in"),
    ".",
    me.is_admin && " As the admin you see everyone’s addresses, and can remove any.",
  );
  const add = button("Add address", () => addDialog().then(list.reload));
  return h(
    "div",
    "stack addresses",
    explanation,
    list.element,
    me.kind === "human" && h("p", "", add),
  );
}
