import { api } from "../core/api.js";
import { conversationLink } from "../ui/conversation-link.js";
import { pollingList, showPage } from "../ui/page.js";
import { emptyState } from "../ui/view-parts.js";

/** @param {ViewContext} context */
export default async function archiveView(context) {
  const list = pollingList(
    context.signal,
    (paging) => api.get("/v1/conversations", { archived: true, ...paging }),
    (/** @type {Api.Conversation} */ conversation) =>
      conversationLink(conversation, conversation.unread_count),
    emptyState(
      "Nothing is archived",
      "An archived conversation waits here until its next message.",
    ),
  );
  await list.reload();
  showPage(context, "Archive", null, list.element);
}
