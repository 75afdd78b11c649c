import { h } from "../lib/dom.js";
import { field, input, textarea } from "../ui/form.js";

/**
 * The form for editing a draft.
 * @param {Api.UnsentMessage} draft
 */
export function draftEditor(draft) {
  const text = textarea("text", "", { rows: 8, dir: "auto" });
  const [subject, cc] = [input("subject"), input("cc")];
  text.value = draft.content.text ?? "";
  subject.value = draft.subject ?? "";
  cc.value = draft.cc?.join(", ") ?? "";
  // Compare with the controls' own values, because they normalise text such as line endings.
  const initial = new Map([text, subject, cc].map((control) => [control, control.value]));
  const isChanged = (/** @type {typeof text | typeof cc} */ one) => one.value !== initial.get(one);

  return {
    element: h(
      "div",
      "stack",
      field("Text", text),
      draft.channel === "email" && [
        field("Subject", subject, "Leave it empty for that of the case."),
        field("Cc", cc, "Addresses, with commas between."),
      ],
    ),
    focus: () => text.focus(),
    isChanged: () => [text, subject, cc].some(isChanged),
    /**
     * Returns the PATCH body. Subject and cc are included only if they were edited.
     * @param {Api.UnsentMessage} base
     */
    changes: ({ version, content }) => ({
      version,
      content: { ...content, text: text.value || undefined },
      ...(isChanged(subject) && { subject: subject.value.trim() || null }),
      ...(isChanged(cc) && { cc: cc.value.match(/[^\s,;]+/g) }),
    }),
  };
}
