import { api, path, qualifiedHandle } from "../core/api.js";
import { reloadConversations } from "../core/conversations.js";
import { navigate } from "../core/router.js";
import { me } from "../core/session.js";
import { blockItem, muteDialog, reportDialog, unmute } from "../dialogs/relations.js";
import { copy } from "../ui/controls.js";
import { confirmDialog, formDialog } from "../ui/dialog.js";
import { field, input } from "../ui/form.js";
import { toast } from "../ui/toast.js";

/**
 * @param {Api.Conversation} conversation
 * @param {() => unknown} reload
 * @returns {Promise<(MenuItem | false)[]>}
 */
export async function conversationMenu(conversation, reload) {
  const {
    id,
    participants: [peer],
    your_access,
    is_muted,
    is_archived,
  } = conversation;
  const route = path`/v1/conversations/${id}`;
  const copyLink = { label: "Copy link", run: () => copy(`${location.origin}/#/c/${id}`) };
  const legalHold = me.is_admin && legalHoldItem(conversation, reload);
  if (conversation.seat !== me.handle) return [copyLink, legalHold];
  const canManage = Boolean(peer) || your_access === "admin" || your_access === "owner";
  const isPerson = Boolean(peer) && peer.kind !== "system";
  /** @type {Api.ContactStatus | false} */
  const contactStatus =
    isPerson && (await api.get(path`/v1/contacts/${qualifiedHandle(peer.handle)}`));

  async function toggleMute() {
    await (is_muted
      ? unmuteAll(conversation)
      : muteDialog({ target_kind: "conversation", target_id: id }));
    await Promise.all([reload(), reloadConversations()]);
  }

  async function hide() {
    await api.delete(route);
    navigate("#/");
    toast("Hidden until its next message");
  }

  /**
   * @param {string} question
   * @param {string} consequence
   * @param {string} action
   * @param {() => Promise<unknown>} call
   */
  const exitItem = (question, consequence, action, call) => ({
    label: action,
    isDangerous: true,
    run: () =>
      confirmDialog(question, consequence, action, async () => {
        // Navigate away first, or the open view would request a conversation that is gone.
        navigate("#/");
        await call().catch((error) => toast(error.message));
      }),
  });

  return [
    copyLink,
    { label: is_muted ? "Unmute" : "Mute", run: toggleMute },
    canManage && { label: "Set topic", run: () => topicDialog(conversation) },
    canManage && {
      label: is_archived ? "Unarchive" : "Archive for everyone",
      run: () => api.patch(route, { archived: !is_archived }),
    },
    { label: "Hide from my list", run: hide },
    legalHold,
    contactStatus && blockItem(peer.handle, contactStatus.is_blocked),
    isPerson && { label: "Report", run: () => reportDialog(peer.handle), isDangerous: true },
    !peer &&
      exitItem("Leave this group?", "You will no longer see its messages.", "Leave group", () =>
        api.post(path`/v1/groups/${id}/leave`),
      ),
    !peer &&
      your_access === "owner" &&
      exitItem("Delete this group?", "Nobody can read or write in it again.", "Delete group", () =>
        api.delete(path`/v1/groups/${id}`),
      ),
  ];
}

/** @param {Api.Conversation} conversation @param {() => unknown} reload @returns {MenuItem} */
function legalHoldItem({ id, legal_hold }, reload) {
  const set = (/** @type {string} */ next) =>
    api.patch(path`/v1/conversations/${id}`, { legal_hold: next }).then(reload);
  if (legal_hold !== "held") return { label: "Place legal hold", run: () => set("held") };
  const consequence = "Its messages can be redacted again, and those past retention are erased.";
  return {
    label: "Release legal hold",
    run: () => confirmDialog("Release the hold?", consequence, "Release", () => set("released")),
  };
}

/**
 * Removes the conversation's mute and any mute of its peer, since either one mutes it.
 * @param {Api.Conversation} conversation
 */
async function unmuteAll({ id, participants: [peer] }) {
  /** @type {{ mutes: Api.Mute[] }} */
  const { mutes } = await api.get("/v1/mutes");
  const causes = mutes.filter(
    (mute) => mute.target_id === id || mute.target_handle === peer?.handle,
  );
  await Promise.all(causes.map(unmute));
}

/** @param {Api.Conversation} conversation */
function topicDialog({ id, topic }) {
  return formDialog("Set topic", {
    fields: [
      field(
        "Kind",
        input("resource_type", topic?.resource_type, { placeholder: "ticket" }),
        "Ties this conversation to something outside Postroom.",
      ),
      field(
        "Identifier",
        input("resource_id", topic?.resource_id, { placeholder: "OPS-214" }),
        "Leave both empty for no topic.",
      ),
    ],
    action: "Save",
    submit: (values) =>
      api.patch(path`/v1/conversations/${id}`, {
        topic: values.resource_type || values.resource_id ? values : null,
      }),
  });
}
