import { h } from "../lib/dom.js";
import { nameOf } from "../lib/format.js";
import { avatar } from "./avatar.js";

/**
 * The handle always shows, since anyone can choose any display name.
 * @param {Api.Named} who
 */
export function nameAndHandle(who) {
  return [
    h("bdi", "name", nameOf(who)),
    nameOf(who) !== who.handle && [" ", h("span", "handle", who.handle)],
  ];
}

/** @param {Api.Participant} who */
export function personLabel(who) {
  return [avatar(who), h("span", "truncate", nameAndHandle(who))];
}

/** @param {string} handle */
export async function openProfile(handle) {
  await (await import("../dialogs/profile.js")).profileDialog(handle);
}

/**
 * A name that opens the account's profile when clicked.
 * @param {Api.Named} who
 * @param {Attributes} [attributes]
 */
export function profileButton(who, attributes) {
  const onclick = () => openProfile(who.handle);
  return h(
    "button",
    { type: "button", class: "plain truncate", onclick, ...attributes },
    nameAndHandle(who),
  );
}
