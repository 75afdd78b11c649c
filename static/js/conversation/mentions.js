import { me } from "../core/session.js";
import { personLabel } from "../ui/person.js";
import { Suggestions } from "../ui/suggestions.js";

const MAX_SUGGESTIONS = 6;

/**
 * Suggests members while the user types an `@name`.
 * @param {HTMLTextAreaElement} field
 * @param {() => Api.Participant[]} getMembers
 */
export function mentionSuggestions(field, getMembers) {
  const suggestions = new Suggestions(field, "Members");

  function update() {
    const caret = field.selectionStart;
    const typed = /(?<![\w@/+-])@([\w@-]*)$/.exec(field.value.slice(0, caret))?.[1].toLowerCase();
    if (typed === undefined) return suggestions.show([]);
    /** @param {Api.Participant} member */
    const fits = ({ handle, display_name }) =>
      handle !== me.handle &&
      [handle, ...(display_name ?? "").toLowerCase().split(" ")].some((name) =>
        name.startsWith(typed),
      );
    const items = getMembers()
      .filter(fits)
      .slice(0, MAX_SUGGESTIONS)
      .map((member) => ({
        content: personLabel(member),
        pick() {
          field.setRangeText(`${member.handle} `, caret - typed.length, caret, "end");
          field.dispatchEvent(new Event("input"));
        },
      }));
    suggestions.show(items);
  }

  field.addEventListener("input", update);
  field.addEventListener("click", update);
  field.addEventListener(
    "keyup",
    ({ key }) => /^(ArrowLeft|ArrowRight|Home|End)$/.test(key) && update(),
  );
  field.addEventListener("blur", () => suggestions.show([]));
  if (field === document.activeElement) update();
  return suggestions;
}
