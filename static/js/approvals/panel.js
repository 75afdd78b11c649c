// The panel that shows a draft with its Approve, Edit and Reject buttons.

import { messageContent } from "../conversation/content.js";
import { h, isComposing, setChildren } from "../lib/dom.js";
import { fullTime } from "../lib/format.js";
import { SUBMIT_KEYS } from "../shell/shortcuts.js";
import { button } from "../ui/controls.js";
import { formDialog } from "../ui/dialog.js";
import { field, input } from "../ui/form.js";
import { deliverySummary, draftWarnings } from "./delivery-summary.js";

/** @typedef {import("./review.js").Review} Review */

/** @param {string} keys */
export function keyHint(keys) {
  return h("kbd", { "aria-hidden": "true" }, keys);
}

/** @param {Api.UnsentMessage} message */
function outcome({ state, approved_by, scheduled_at = "", channel, error }) {
  const approved = `Approved by ${approved_by}`;
  if (state === "sent")
    return `${approved}, and ${channel === "email" ? "queued as e-mail" : "sent"}.`;
  if (state === "scheduled") return `${approved}. It goes out on ${fullTime(scheduled_at)}.`;
  if (state === "superseded") return "A newer draft has replaced this one.";
  if (state === "canceled") return "This draft was withdrawn.";
  return `${state === "rejected" ? "Rejected" : "It could not be sent"}${error ? `: ${error}` : "."}`;
}

/** @param {Review} review @param {boolean} asksAgain */
function rejectDialog(review, asksAgain) {
  return formDialog(asksAgain ? "Reject and ask again" : "Reject this draft", {
    fields: field(
      "Reason",
      input("reason", "", { maxlength: 1000 }),
      asksAgain
        ? "Say what should change. The agent runs again with this, and writes a new draft."
        : "Optional. Its author sees it.",
    ),
    action: asksAgain ? "Ask again" : "Reject",
    isDangerous: !asksAgain,
    submit: ({ reason }) => review.reject(reason, asksAgain),
  });
}

/**
 * Returns a function that redraws `element` only when `version` changes, so that screen readers do
 * not announce an alert twice.
 * @param {HTMLElement} element
 */
function cachedRenderer(element) {
  /** @type {string | undefined} */
  let drawn;
  return (/** @type {unknown} */ version, /** @type {() => Child} */ draw) => {
    if (drawn !== JSON.stringify(version)) setChildren(element, draw());
    drawn = JSON.stringify(version);
  };
}

/** @param {Review} review @param {HTMLElement} nextLink Shown after the decision. */
export function draftPanel(review, nextLink) {
  const [top, body, editing] = [h("div", "stack"), h("div", "draft-text"), h("div", "stack")];
  const [status, errorMessage] = [
    h("div", { role: "status" }),
    h("p", { class: "form-error", role: "alert" }),
  ];
  const [drawTop, drawBody, drawStatus, drawErrorMessage] = [top, body, status, errorMessage].map(
    cachedRenderer,
  );
  const outdatedHint = h("p", "detail", "Above is the new version. Your text would replace it.");
  const reject = async (asksAgain = false) => {
    await rejectDialog(review, asksAgain);
    element.focus();
  };
  const buttons = {
    approve: button(["Approve", keyHint(SUBMIT_KEYS)], () => review.approve(), "primary"),
    edit: button(["Edit", keyHint("E")], () => review.edit()),
    save: button("Save", () => review.save()),
    discard: button("Discard", () => review.stopEditing()),
    reject: button(["Reject", keyHint("R")], () => reject()),
    askAgain: button("Reject and ask again", () => reject(true)),
  };
  const element = h(
    "section",
    { class: "draft-panel", tabindex: -1, "aria-label": "Draft", "data-first-focus": true },
    [top, body, outdatedHint, editing],
    h("footer", "", status, errorMessage, h("div", "actions", Object.values(buttons), nextLink)),
  );

  /** @param {import("./context.js").DraftContext} draftContext */
  function draw(draftContext) {
    const { editor, isOpen, hasNewerVersion, hasAskedAgain } = review;
    const shown = isOpen ? review.displayed : review.latest;
    const hadFocus = element.contains(document.activeElement);
    drawTop([shown, draftContext], () =>
      isOpen ? [deliverySummary(shown, draftContext), draftWarnings(shown, draftContext)] : null,
    );
    // Show the source text, since rendered Markdown could hide part of what the recipient gets.
    drawBody([shown.content, shown.attachments], () =>
      messageContent({ ...shown, html: undefined }),
    );
    drawErrorMessage(review.errorMessage, () => review.errorMessage);
    drawStatus([hasNewerVersion, isOpen || outcome(shown), hasAskedAgain], () => [
      !isOpen && h("p", "name", outcome(shown)),
      hasAskedAgain && h("p", "", `${shown.sender} was asked for a new draft.`),
      hasNewerVersion &&
        h(
          "p",
          "draft-warning actions",
          "This draft has changed since you opened it.",
          button("Show the new version", () => review.showLatestVersion()),
        ),
    ]);
    if (editing.firstChild !== (editor?.element ?? null)) setChildren(editing, editor?.element);
    body.hidden = isOpen && editor !== null && !review.isEditOutdated;
    outdatedHint.hidden = !isOpen || !review.isEditOutdated;
    buttons.approve.hidden = buttons.reject.hidden = !isOpen;
    buttons.askAgain.hidden = !isOpen || shown.role === "user";
    buttons.edit.hidden = !isOpen || editor !== null;
    buttons.save.hidden = buttons.discard.hidden = !isOpen || !editor;
    nextLink.hidden = isOpen;
    const { activeElement: focused } = document;
    if (hadFocus && (!element.contains(focused) || focused?.closest("[hidden]"))) element.focus();
  }

  /**
   * @param {KeyboardEvent} event
   * @param {boolean} isTyping
   * @returns {(() => unknown) | undefined}
   */
  function actionFor(event, isTyping) {
    const { key, ctrlKey, metaKey } = event;
    if (isComposing(event)) return undefined;
    if (ctrlKey || metaKey) return key === "Enter" ? () => review.approve() : undefined;
    if (key === "Escape" && review.editor)
      return () => (review.editor?.isChanged() ? buttons.save.focus() : review.stopEditing());
    if (isTyping || !review.isOpen) return undefined;
    return { e: () => review.edit(), r: reject }[key.toLowerCase()];
  }

  return { element, draw, actionFor };
}
