import { contextPane, fetchDraftContext } from "../approvals/context.js";
import { draftPanel, keyHint } from "../approvals/panel.js";
import { allDrafts, conversationName, DRAFT_EVENTS } from "../approvals/queue.js";
import { Review } from "../approvals/review.js";
import { ignoreApiError } from "../core/api.js";
import { on } from "../core/events.js";
import { refreshOn } from "../core/refresh-on.js";
import { navigate } from "../core/router.js";
import { h, setChildren } from "../lib/dom.js";
import { icon } from "../lib/icons.js";
import { loadStyles } from "../lib/styles.js";
import { coalesced, every } from "../lib/tasks.js";
import { emptyState, heading, viewHeader } from "../ui/view-parts.js";

await loadStyles("approvals");

// An owner gets no socket frames for its agents' conversations, so the view polls.
const REFRESH_MS = 5000;
const QUEUE = "#/approvals";

function notWaitingView() {
  const text =
    "It has been approved, rejected, withdrawn or replaced, or it is not yours to decide.";
  const back = h("a", { class: "button", href: QUEUE }, "All drafts");
  const body = emptyState("This draft is not waiting", text, back);
  return h("section", "view", viewHeader(heading("Approvals")), body);
}

/** @param {ViewContext} pane */
export default async function draftView({ params: { id }, signal, show }) {
  let queue = await allDrafts();
  const draft = queue.find((one) => one.id === id);
  if (!draft) return show(notWaitingView(), "Approvals");
  let draftContext = await fetchDraftContext(draft);
  if (signal.aborted) return;

  const review = Review.open(draft, signal);
  const [position, nextLink] = [h("span", "detail"), h("a", "button primary")];
  const [pane, panel] = [contextPane(draft), draftPanel(review, nextLink)];
  const conversation = h(
    "a",
    { class: "button optional", href: `#/c/${draft.conversation_id}` },
    "Open conversation",
  );

  /**
   * Ids sort by time, so this finds the next or previous draft even after this one leaves the
   * queue.
   */
  const neighbour = (/** @type {boolean} */ isNext) => {
    const others = queue.filter((one) => one.id !== id);
    const found = isNext
      ? (others.find((one) => one.id > id) ?? others[0])
      : (others.findLast((one) => one.id < id) ?? others.at(-1));
    return found ? `${QUEUE}/${found.id}` : QUEUE;
  };

  function draw() {
    const index = queue.findIndex((one) => one.id === id);
    position.textContent = index < 0 ? "" : `${index + 1} of ${queue.length}`;
    nextLink.href = neighbour(true);
    setChildren(nextLink, neighbour(true) === QUEUE ? "All drafts" : "Next draft", keyHint("J"));
    conversation.hidden = !draftContext.messages.length;
    panel.draw(draftContext);
    pane.draw(draftContext.messages);
  }

  const refresh = coalesced(() =>
    Promise.all([allDrafts(), fetchDraftContext(draft), review.refresh()]).then((fresh) => {
      [queue, draftContext] = fresh;
      draw();
    }, ignoreApiError),
  );
  review.onChange = draw;
  for (const name of DRAFT_EVENTS)
    on(name, (message) => review.applyUpdate(/** @type {Api.UnsentMessage} */ (message)), signal);
  refreshOn(["draft.proposed", "draft.resolved", "message.new", "connected"], refresh, signal);
  every(REFRESH_MS, refresh, signal);

  /** @param {KeyboardEvent} event */
  function handleKey(event) {
    const { key, target, ctrlKey, metaKey, altKey } = event;
    if (event.defaultPrevented || altKey || document.querySelector("dialog[open], .menu")) return;
    const isTyping = target instanceof Element && target.matches("input, textarea, select");
    const moves = { j: neighbour(true), k: neighbour(false), escape: QUEUE };
    const move = !(isTyping || ctrlKey || metaKey) && Object(moves)[key.toLowerCase()];
    const action = panel.actionFor(event, isTyping) ?? (move && (() => navigate(move)));
    if (!action) return;
    event.preventDefault();
    if (!event.repeat) action();
  }
  addEventListener("keydown", handleKey, { signal });

  const back = h(
    "a",
    { class: "icon-button", href: QUEUE, "aria-label": "All drafts" },
    icon("back"),
  );
  const header = h(
    "header",
    "view-header",
    back,
    heading(conversationName(draft)),
    position,
    conversation,
  );
  draw();
  const split = h("div", "draft-split", pane.element, panel.element);
  show(h("section", "view draft-view", header, split), `Draft · ${conversationName(draft)}`);
  pane.showEnd();
}
