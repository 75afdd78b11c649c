// Actions on another account: save as a contact, mute, block and report.

import { api, path, qualifiedHandle } from "../core/api.js";
import { reloadConversations } from "../core/conversations.js";
import { emit } from "../core/events.js";
import { confirmDialog, formDialog } from "../ui/dialog.js";
import { field, select, textarea } from "../ui/form.js";
import { toast } from "../ui/toast.js";

const HOUR_MS = 3_600_000;

/** @param {string} handle */
const contactPath = (handle) => path`/v1/contacts/${qualifiedHandle(handle)}`;

/** @param {string} handle */
export function addContact(handle) {
  return api.post("/v1/contacts", { handle: qualifiedHandle(handle) });
}

/** @param {string} handle @param {string | null} [notes] @returns {MenuItem[]} */
export function contactItems(handle, notes) {
  const editNotes = () =>
    formDialog(`Notes on ${handle}`, {
      fields: field("Notes", textarea("notes", notes), "Only you see these."),
      action: "Save",
      submit: (values) => api.patch(contactPath(handle), { notes: values.notes || null }),
    });
  return [
    { label: "Edit notes", run: editNotes },
    { label: "Remove from contacts", run: () => api.delete(contactPath(handle)) },
  ];
}

/**
 * @param {{ target_kind: Api.Mute["target_kind"], target_id?: string, target_handle?: string }}
 * target
 */
export function muteDialog(target) {
  const spans = select("hours", [
    ["", "Until I unmute"],
    ["1", "For an hour"],
    ["8", "For 8 hours"],
    ["168", "For a week"],
  ]);
  return formDialog("Mute", {
    fields: field(
      "How long",
      spans,
      "Messages still arrive, but stay out of the count in the tab’s title.",
    ),
    action: "Mute",
    async submit({ hours }) {
      const muted_until = hours ? new Date(Date.now() + Number(hours) * HOUR_MS) : null;
      await api.post("/v1/mutes", { ...target, muted_until });
      await reloadConversations();
    },
  });
}

/** @param {Api.Mute} mute */
export async function unmute({ target_kind, target_handle, target_id }) {
  await api.delete(
    path`/v1/mutes/${target_kind}/${target_handle ? qualifiedHandle(target_handle) : target_id}`,
  );
  await reloadConversations();
}

/** @param {string} handle */
export function unblock(handle) {
  return api.delete(`${contactPath(handle)}/block`);
}

/** @param {string} handle @param {boolean} isBlocked @returns {MenuItem} */
export function blockItem(handle, isBlocked) {
  if (isBlocked) return { label: "Unblock", run: () => unblock(handle) };
  const consequence =
    "Neither of you can write to the other directly. They are not told, and old messages stay.";
  const block = () => api.post(`${contactPath(handle)}/block`);
  return {
    label: "Block",
    isDangerous: true,
    run: () => confirmDialog(`Block ${handle}?`, consequence, "Block", block),
  };
}

/** @param {string} handle @param {string} [messageId] */
export async function reportDialog(handle, messageId) {
  const hint = messageId ? "The admin sees this and the message." : "The admin sees this.";
  const isReported = await formDialog(`Report ${handle}`, {
    fields: field("What happened?", textarea("reason"), hint),
    action: "Report and block",
    isDangerous: true,
    submit: ({ reason }) =>
      api.post(`${contactPath(handle)}/report`, { reason: reason || null, message_id: messageId }),
  });
  if (!isReported) return;
  emit("counts");
  toast(`Reported and blocked ${handle}`);
}
