import { Composer } from "../conversation/composer.js";
import { conversationHeader, conversationTitle } from "../conversation/header.js";
import { watchForInProgress } from "../conversation/in-progress-watcher.js";
import { Timeline } from "../conversation/timeline.js";
import { typingIndicator, typingReporter } from "../conversation/typing.js";
import { api, ApiError, path, qualifiedHandle } from "../core/api.js";
import { emit, on } from "../core/events.js";
import { redirect } from "../core/router.js";
import { me } from "../core/session.js";
import { h } from "../lib/dom.js";
import { coalesced, every } from "../lib/tasks.js";
import { toast } from "../ui/toast.js";

// An owner gets no socket frames for its agents' conversations, so the view polls.
const OWNER_POLL_MS = 2000;

/** @param {string} id @returns {Promise<ConversationState>} */
async function fetchState(id) {
  /** @type {[Api.Conversation, Api.Participant[]]} */
  const [conversation, members] = await Promise.all([
    api.get(path`/v1/conversations/${id}`),
    api.get(path`/v1/conversations/${id}/participants`),
  ]);
  const isMember = conversation.seat === me.handle;
  const viewedAs = isMember
    ? me
    : await api.get(path`/v1/agents/${qualifiedHandle(conversation.seat)}`);
  const isStaff = conversation.audience && !me.customer;
  const details = isStaff ? await api.get(path`/v1/cases/${id}`) : undefined;
  return { conversation, members, isMember, viewedAs, case: details };
}

/** @param {ConversationState} state */
function readOnlyReason({ conversation, isMember }) {
  if (!isMember)
    return `You are looking on as the owner of ${conversation.seat}. Nothing is marked as read.`;
  if (conversation.your_access === "viewer")
    return "You are a viewer here: you can read but not write.";
  return conversation.participants[0]?.kind === "system"
    ? "These are notices from the server."
    : "";
}

/** @param {ViewContext} context */
export default async function conversationView({ params: { id, messageId }, signal, show }) {
  const timeline = new Timeline(id, messageId, signal);
  let [state] = await Promise.all([fetchState(id), timeline.loaded]);
  const caseModule = state.case && (await import("../conversation/case.js"));
  if (signal.aborted) return;

  const reload = coalesced(async () => {
    try {
      if (signal.aborted) return;
      state = await fetchState(id);
      if (signal.aborted) return;
      draw();
      emit("titled", { title: conversationTitle(state) });
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      if (error.isGone) leave("You are no longer in that conversation");
    }
  });
  const header = conversationHeader(() => state, reload, signal);
  const caseBar = caseModule?.caseBar(reload);
  /** @type {ComposerOptions} */
  const options = {
    target: id,
    label: "",
    canSchedule: !me.customer,
    getMembers: () => state.members,
    onTyping: typingReporter(id),
    onSend: () => timeline.showLatest().catch(() => {}),
    onArrowUp: () => timeline.focusLastVisible(),
  };
  const composer =
    caseModule && state.case
      ? new caseModule.CaseComposer(options, state.case)
      : new Composer(options);
  const footer = h("div", "conversation-footer");
  const view = h(
    "section",
    caseModule ? "view case" : "view",
    header.element,
    caseBar?.element,
    timeline.element,
    typingIndicator(id, signal),
    footer,
  );

  function draw() {
    const reason = readOnlyReason(state);
    const { conversation, isMember } = state;
    const canRedact =
      isMember && conversation.type === "group" && conversation.your_access === "owner";
    Object.assign(timeline.actions, { canReply: !reason, canRedact, isMember });
    if (state.case) caseBar?.draw(state.case, state.members, !reason);
    timeline.actions.people = [state.viewedAs, ...state.members];
    header.draw();
    timeline.draw();
    composer.setLabel(`Message ${conversationTitle(state)}`);
    if (reason) footer.replaceChildren(h("p", "read-only", reason));
    else if (!footer.contains(composer.element)) footer.replaceChildren(composer.element);
  }

  /** @param {string} reason */
  function leave(reason) {
    if (signal.aborted) return;
    toast(reason);
    redirect("#/");
  }

  timeline.actions.reply = (message) => composer.replyTo(message);
  timeline.element.addEventListener("keydown", ({ key }) => key === "Escape" && composer.focus());
  composer.acceptDropsOn(view);
  on("connected", reload, signal);
  on("conversation.updated", (frame) => frame.conversation_id === id && reload(), signal);
  on("group.deleted", (frame) => frame.group_id === id && leave("That group was deleted"), signal);
  on(
    "message.new",
    ({ conversation_id, type, content }) => {
      const isChange =
        type === "system"
          ? content.data?.event !== "group_deleted"
          : state.conversation.is_archived;
      if (conversation_id === id && isChange) reload();
    },
    signal,
  );
  every(OWNER_POLL_MS, () => state.isMember || timeline.catchUp(), signal);

  draw();
  show(view, conversationTitle(state));
  timeline.start(state.conversation);
  const loadInProgress = async () => {
    const { showInProgress } = await import("../conversation/in-progress.js");
    footer.before(...showInProgress(state, timeline, signal));
  };
  if (!me.customer) watchForInProgress(state, loadInProgress, signal);
}
