// The draft itself, with the ways to decide on it.

import { messageContent } from "../conversation/content.js";
import { fill, h, isComposing } from "../lib/dom.js";
import { fullTime } from "../lib/format.js";
import { SUBMIT_KEYS } from "../shell/shortcuts.js";
import { button } from "../ui/controls.js";
import { formDialog } from "../ui/dialog.js";
import { field, input } from "../ui/form.js";
import { cautions, envelope } from "./envelope.js";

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

/** @param {Review} review */
function askWhy(review) {
  return formDialog("Reject this draft", {
    fields: field(
      "Reason",
      input("reason", "", { maxlength: 1000 }),
      "Optional. Its author sees it.",
    ),
    action: "Reject",
    isDangerous: true,
    submit: ({ reason }) => review.reject(reason),
  });
}

/**
 * Fills `element` only when `version` changes, so that an alert is not announced twice.
 * @param {HTMLElement} element
 */
function slot(element) {
  /** @type {string | undefined} */
  let drawn;
  return (/** @type {unknown} */ version, /** @type {() => Child} */ draw) => {
    if (drawn !== JSON.stringify(version)) fill(element, draw());
    drawn = JSON.stringify(version);
  };
}

/** @param {Review} review @param {HTMLElement} onward Offered once it is decided. */
export function draftPanel(review, onward) {
  const [top, body, editing] = [h("div", "stack"), h("div", "draft-text"), h("div", "stack")];
  const [status, problem] = [
    h("div", { role: "status" }),
    h("p", { class: "problem", role: "alert" }),
  ];
  const [drawTop, drawBody, drawStatus, drawProblem] = [top, body, status, problem].map(slot);
  const overtaken = h("p", "detail", "Above is the new version. Your text would replace it.");
  const reject = async () => {
    await askWhy(review);
    element.focus();
  };
  const buttons = {
    approve: button(["Approve", keyHint(SUBMIT_KEYS)], () => review.approve(), "primary"),
    edit: button(["Edit", keyHint("E")], () => review.edit()),
    save: button("Save", () => review.save()),
    discard: button("Discard", () => review.stopEditing()),
    reject: button(["Reject", keyHint("R")], reject),
  };
  const element = h(
    "section",
    { class: "draft-panel", tabindex: -1, "aria-label": "Draft", "data-first-focus": true },
    [top, body, overtaken, editing],
    h("footer", "", status, problem, h("div", "actions", Object.values(buttons), onward)),
  );

  /** @param {import("./surroundings.js").Surroundings} surroundings */
  function draw(surroundings) {
    const { editor, isOpen, isBehind } = review;
    const shown = isOpen ? review.read : review.latest;
    const hadFocus = element.contains(document.activeElement);
    drawTop([shown, surroundings], () =>
      isOpen ? [envelope(shown, surroundings), cautions(shown, surroundings)] : null,
    );
    // As it was written: rendered Markdown could hide from the reader what a recipient will get.
    drawBody([shown.content, shown.attachments], () =>
      messageContent({ ...shown, html: undefined }),
    );
    drawProblem(review.problem, () => review.problem);
    drawStatus([isBehind, isOpen || outcome(shown)], () => [
      !isOpen && h("p", "name", outcome(shown)),
      isBehind &&
        h(
          "p",
          "caution actions",
          "This draft has changed since you opened it.",
          button("Show the new version", () => review.readLatest()),
        ),
    ]);
    if (editing.firstChild !== (editor?.element ?? null)) fill(editing, editor?.element);
    body.hidden = isOpen && editor !== null && !review.isOvertaken;
    overtaken.hidden = !isOpen || !review.isOvertaken;
    buttons.approve.hidden = buttons.reject.hidden = !isOpen;
    buttons.edit.hidden = !isOpen || editor !== null;
    buttons.save.hidden = buttons.discard.hidden = !isOpen || !editor;
    onward.hidden = isOpen;
    const { activeElement: focused } = document;
    if (hadFocus && (!element.contains(focused) || focused?.closest("[hidden]"))) element.focus();
  }

  /** @param {KeyboardEvent} event @param {boolean} isTyping @returns {(() => unknown) | undefined} */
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
