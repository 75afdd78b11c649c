import { draftPanel, keyHint } from "../approvals/panel.js";
import { allDrafts, DRAFT_EVENTS, placeName } from "../approvals/queue.js";
import { Review } from "../approvals/review.js";
import { contextPane, fetchSurroundings } from "../approvals/surroundings.js";
import { ignoreApiError } from "../core/api.js";
import { on } from "../core/events.js";
import { follow } from "../core/follow.js";
import { go } from "../core/router.js";
import { fill, h } from "../lib/dom.js";
import { icon } from "../lib/icons.js";
import { loadStyles } from "../lib/styles.js";
import { coalesced, every } from "../lib/tasks.js";
import { emptyState, heading, viewHeader } from "../ui/frame.js";

await loadStyles("approvals");

// An owner gets no frames for its agents' conversations.
const REFRESH_MS = 5000;
const QUEUE = "#/approvals";

function gone() {
  const text =
    "It has been approved, rejected, withdrawn or replaced, or it is not yours to decide.";
  const back = h("a", { class: "button", href: QUEUE }, "All drafts");
  const body = emptyState("This draft is not waiting", text, back);
  return h("section", "view", viewHeader(heading("Approvals")), body);
}

/** @param {ViewContext} context */
export default async function draftView({ params: { id }, signal, show }) {
  let queue = await allDrafts();
  const draft = queue.find((one) => one.id === id);
  if (!draft) return show(gone(), "Approvals");
  let surroundings = await fetchSurroundings(draft);
  if (signal.aborted) return;

  const review = Review.open(draft, signal);
  const [position, onward] = [h("span", "detail"), h("a", "button primary")];
  const [context, panel] = [contextPane(draft), draftPanel(review, onward)];
  const conversation = h(
    "a",
    { class: "button optional", href: `#/c/${draft.conversation_id}` },
    "Open conversation",
  );

  /** Ids rise with time, so they place this draft even once it has left the queue. */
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
    onward.href = neighbour(true);
    fill(onward, neighbour(true) === QUEUE ? "All drafts" : "Next draft", keyHint("J"));
    conversation.hidden = !surroundings.messages.length;
    panel.draw(surroundings);
    context.draw(surroundings.messages);
  }

  const refresh = coalesced(() =>
    Promise.all([allDrafts(), fetchSurroundings(draft), review.refresh()]).then((fresh) => {
      [queue, surroundings] = fresh;
      draw();
    }, ignoreApiError),
  );
  review.onChange = draw;
  for (const name of DRAFT_EVENTS)
    on(name, (news) => review.learn(/** @type {Api.UnsentMessage} */ (news)), signal);
  follow(["draft.proposed", "draft.resolved", "message.new", "connected"], refresh, signal);
  every(REFRESH_MS, refresh, signal);

  /** @param {KeyboardEvent} event */
  function takeKey(event) {
    const { key, target, ctrlKey, metaKey, altKey } = event;
    if (event.defaultPrevented || altKey || document.querySelector("dialog[open], .menu")) return;
    const isTyping = target instanceof Element && target.matches("input, textarea, select");
    const moves = { j: neighbour(true), k: neighbour(false), escape: QUEUE };
    const move = !(isTyping || ctrlKey || metaKey) && Object(moves)[key.toLowerCase()];
    const action = panel.actionFor(event, isTyping) ?? (move && (() => go(move)));
    if (!action) return;
    event.preventDefault();
    if (!event.repeat) action();
  }
  addEventListener("keydown", takeKey, { signal });

  const back = h(
    "a",
    { class: "icon-button", href: QUEUE, "aria-label": "All drafts" },
    icon("back"),
  );
  const header = h(
    "header",
    "view-header",
    back,
    heading(placeName(draft)),
    position,
    conversation,
  );
  draw();
  const split = h("div", "draft-split", context.element, panel.element);
  show(h("section", "view draft-view", header, split), `Draft · ${placeName(draft)}`);
  context.showEnd();
}
