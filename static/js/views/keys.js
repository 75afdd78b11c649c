// The page that a leaked-key notice links to.

import { accountPath, replaceKey } from "../accounts/manage.js";
import { api } from "../core/api.js";
import { me } from "../core/session.js";
import { keySection } from "../keys/list.js";
import { h } from "../lib/dom.js";
import { loadStyles } from "../lib/styles.js";
import { button } from "../ui/controls.js";
import { showPage } from "../ui/page.js";

await loadStyles("keys");

/** @param {Api.Profile} person */
function replacementOffer(person) {
  return h(
    "div",
    "stack",
    h(
      "p",
      "",
      `You cannot list the keys of ${person.handle}. As the admin you can replace their key, which ends all of them.`,
    ),
    h(
      "div",
      "actions",
      button("Replace key", () => replaceKey(person), "danger"),
    ),
  );
}

/** @param {ViewContext} context */
export default async function keysView(context) {
  const { params, signal } = context;
  /** @type {Api.Profile} */
  const holder = await api.get(accountPath(params.handle));
  const isOtherPerson = holder.kind === "human" && holder.handle !== me.handle;
  showPage(
    context,
    `Keys of ${holder.handle}`,
    null,
    isOtherPerson && me.is_admin
      ? replacementOffer(holder)
      : await keySection(signal, holder, params.leakedId),
  );
}
