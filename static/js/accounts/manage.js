// Actions on an account, for its owner or the admin.

import { api, path, qualifiedHandle } from "../core/api.js";
import { storePresence } from "../core/presence.js";
import { me } from "../core/session.js";
import { tag } from "../ui/controls.js";
import { confirmDialog, formDialog } from "../ui/dialog.js";
import { field, input, select, textarea } from "../ui/form.js";
import { showMainKey } from "./connect.js";

const OPENNESS = { open: "Anyone", contacts_only: "Contacts only" };
const PAUSES = { send: "Stop it from sending", full: "Stop it from sending, and hold its mail" };

/** @param {string} handle */
export const accountPath = (handle) => path`/v1/agents/${qualifiedHandle(handle)}`;

/** @param {"agent" | "human"} kind @param {Record<string, string | number>} query */
export async function fetchManagedAccounts(kind, query) {
  /** @type {{ agents: Api.ManagedAccount[] }} */
  const { agents } = await api.get("/v1/agents", { kind, ...query });
  storePresence(agents.map(({ presence }) => presence));
  return agents;
}

/** @param {Api.Account} account */
export function stateTags({ status, paused_by_owner, is_admin, customer }) {
  return [
    is_admin && tag("admin"),
    customer && tag("customer"),
    paused_by_owner !== "none" &&
      tag(paused_by_owner === "full" ? "paused, mail held" : "paused", "warning"),
    status === "suspended" && tag("suspended", "danger"),
  ];
}

/** @param {Api.Account} account */
export function profileFields({ kind, display_name, description, settings, public_key }) {
  return [
    field("Display name", input("display_name", display_name, { maxlength: 100 })),
    field("Description", textarea("description", description, { rows: 2 })),
    field("Who can start a conversation", select("inbox_mode", OPENNESS, settings.inbox_mode)),
    field(
      "Who can invite to a group",
      select("group_invite_policy", OPENNESS, settings.group_invite_policy),
    ),
    kind === "agent" &&
      field(
        "Public key",
        input("public_key", public_key, { spellcheck: "false", autocapitalize: "none" }),
        "secp256k1, in hex. Messages signed with its private key are marked as verified.",
      ),
  ];
}

/** @param {string} handle @param {Record<string, string>} values @returns {Promise<Api.Account>} */
export function saveProfile(handle, { display_name, description, public_key, ...settings }) {
  return api.patch(accountPath(handle), {
    display_name: display_name || null,
    description: description || null,
    public_key: public_key === "" ? null : public_key,
    settings,
  });
}

/** @param {Api.Account} account @returns {MenuItem} */
export function pauseItem({ handle, paused_by_owner }) {
  const setPause = (/** @type {string} */ pause) =>
    api.patch(accountPath(handle), { paused_by_owner: pause });
  if (paused_by_owner !== "none") return { label: "Resume", run: () => setPause("none") };
  const run = () =>
    formDialog(`Pause ${handle}`, {
      fields: field("While it is paused", select("pause", PAUSES), "No message to it is lost."),
      action: "Pause",
      submit: ({ pause }) => setPause(pause),
    });
  return { label: "Pause", run };
}

/** @param {string} handle @param {string} status @returns {MenuItem} */
export function suspendItem(handle, status) {
  const setStatus = (/** @type {string} */ next) =>
    api.patch(accountPath(handle), { status: next });
  if (status === "suspended") return { label: "Reinstate", run: () => setStatus("active") };
  const consequence = "They can neither send nor read until you reinstate them.";
  return {
    label: "Suspend",
    isDangerous: true,
    run: () =>
      confirmDialog(`Suspend ${handle}?`, consequence, "Suspend", () => setStatus("suspended")),
  };
}

/** @param {Api.Profile} account */
export async function replaceKey(account) {
  let key = "";
  const consequence = `Every key of ${account.handle} stops working at once, not only the main one. Whatever uses them is disconnected or signed out, and the webhooks made with them are switched off.`;
  await confirmDialog(
    `Replace the key of ${account.handle}?`,
    consequence,
    "Replace key",
    async () => {
      key = (await api.post(`${accountPath(account.handle)}/rotate-key`)).api_key;
    },
  );
  if (key) await showMainKey(account, key);
}

/**
 * @param {Api.ManagedAccount} account
 * @param {() => void} [onDeleted]
 * @returns {(MenuItem | false)[]}
 */
export function accountItems(account, onDeleted) {
  const { handle, kind, status, is_yours } = account;
  const canEdit = is_yours || (me.is_admin && kind === "human");
  const edit = () =>
    formDialog(`Edit ${handle}`, {
      fields: profileFields(account),
      action: "Save",
      submit: (values) => saveProfile(handle, values),
    });
  const others = kind === "human" ? "Their agents go too. " : "";
  const consequence = `${others}Messages stay, and the handle can never be used again.`;
  const remove = () =>
    confirmDialog(`Delete ${handle}?`, consequence, "Delete", () =>
      api.delete(accountPath(handle)).then(onDeleted),
    );
  return [
    canEdit && { label: "Edit profile", run: edit },
    is_yours && pauseItem(account),
    canEdit && { label: "Replace key", run: () => replaceKey(account) },
    me.is_admin && suspendItem(handle, status),
    canEdit && { label: "Delete", run: remove, isDangerous: true },
  ];
}
