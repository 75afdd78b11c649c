import { api, path } from "../core/api.js";
import { me } from "../core/session.js";
import { reportDialog } from "../dialogs/relations.js";
import { h } from "../lib/dom.js";
import { fullTime } from "../lib/format.js";
import { copy } from "../ui/controls.js";
import { confirmDialog, openDialog } from "../ui/dialog.js";
import { definitionList, row, rows, section } from "../ui/page.js";
import { openProfile } from "../ui/person.js";
import { collapsibleJson } from "./content.js";

/**
 * @param {Api.Message} message
 * @param {RowActions} actions
 * @returns {(MenuItem | false)[]}
 */
export function messageMenu(message, { canReply, canRedact, isMember, reply, refetchMessages }) {
  const { id, sender, conversation_id, content } = message;
  const isOwn = sender === me.handle;
  const hide = async () => {
    const consequence = "It goes from your view for good. Everyone else still sees it.";
    const call = () => api.delete(path`/v1/messages/${id}`);
    if (await confirmDialog("Hide this message?", consequence, "Hide", call))
      await refetchMessages();
  };
  const redact = () =>
    confirmDialog(
      "Redact this message?",
      "Everyone sees that it was removed, in place of what it said. This cannot be undone, and does not recall an e-mail or what an agent has already read.",
      "Redact",
      () => api.post(path`/v1/messages/${id}/redact`).then(refetchMessages),
    );
  const basics = [
    canReply && { label: "Reply", run: () => reply(message) },
    Boolean(content.text) && { label: "Copy text", run: () => copy(content.text ?? "") },
  ];
  if (me.customer) return basics;
  return [
    ...basics,
    { label: "Copy link", run: () => copy(`${location.origin}/#/c/${conversation_id}/${id}`) },
    { label: "Details and receipts", run: () => messageDetailsDialog(message) },
    !isOwn && { label: "Sender’s profile", run: () => openProfile(sender) },
    isMember && { label: "Hide for me", run: hide },
    isMember &&
      !isOwn && { label: "Report", run: () => reportDialog(sender, id), isDangerous: true },
    Boolean(canRedact) &&
      !isOwn &&
      !message.deleted_at && { label: "Redact", run: redact, isDangerous: true },
  ];
}

/** @param {Api.DeliveryProgress} progress */
function describeProgress({ status, read_at, delivered_at }) {
  if (read_at) return `Read ${fullTime(read_at)}`;
  if (delivered_at) return `Delivered ${fullTime(delivered_at)}`;
  return status === "expired" ? "Never delivered" : "Not delivered yet";
}

/** @param {Api.Message} message */
export async function messageDetailsDialog({ id, sender, created_at, category, metadata }) {
  /** @type {{ receipts: Api.Receipt[] }} */
  const { receipts } = await api.get(path`/v1/messages/${id}/receipts`);
  openDialog("Message details", [
    definitionList({
      From: sender,
      Sent: fullTime(created_at),
      Category: category,
      Id: h("code", "", id),
      Metadata: Object.keys(metadata).length > 0 && collapsibleJson(metadata),
    }),
    receipts.length > 0 &&
      section(
        "Receipts",
        rows(receipts.map((receipt) => row(null, receipt.handle, describeProgress(receipt)))),
      ),
  ]);
}
