import { newPersonDialog } from "../accounts/create.js";
import { accountItems, fetchManagedAccounts, stateTags } from "../accounts/manage.js";
import { describePresence } from "../core/presence.js";
import { me } from "../core/session.js";
import { liveAvatar } from "../ui/avatar.js";
import { button, menuButton } from "../ui/controls.js";
import { pollingList, row, showPage, withReload } from "../ui/page.js";
import { profileButton } from "../ui/person.js";

/** @param {ViewContext} context */
export default async function peopleView(context) {
  /** @param {Api.ManagedAccount} person @returns {Child} */
  function personRow(person) {
    const { handle, presence, email } = person;
    return row(
      liveAvatar(person),
      [profileButton(person), stateTags(person)],
      [describePresence(presence), email && ` · ${email}`],
      handle !== me.handle &&
        menuButton(`Actions for ${handle}`, () => withReload(list.reload, accountItems(person))),
    );
  }

  /** @type {ReturnType<typeof pollingList>} */
  const list = pollingList(
    context.signal,
    (paging) => fetchManagedAccounts("human", paging),
    personRow,
    null,
  );
  await list.reload();
  showPage(
    context,
    "People",
    button("New person", () => newPersonDialog(list.reload), "primary"),
    list.element,
  );
}
