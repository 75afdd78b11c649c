import { api, ApiError, path } from "../core/api.js";
import { conversations } from "../core/conversations.js";
import { trackPresence } from "../core/presence.js";
import { me } from "../core/session.js";
import { newGroupDialog } from "../dialogs/new-group.js";
import { addContact, contactItems, unblock, unmute } from "../dialogs/relations.js";
import { h } from "../lib/dom.js";
import { fullTime, titleOf } from "../lib/format.js";
import { avatar, liveAvatar } from "../ui/avatar.js";
import { button, menuButton, tag } from "../ui/controls.js";
import { confirmDialog, formDialog } from "../ui/dialog.js";
import { field, input } from "../ui/form.js";
import { memberPicker } from "../ui/member-picker.js";
import {
  note,
  pollingList,
  pollingRegion,
  row,
  rows,
  showPage,
  tabLinks,
  withReload,
} from "../ui/page.js";
import { nameAndHandle, profileButton } from "../ui/person.js";
import { emptyState } from "../ui/view-parts.js";

/** @typedef {{ element: HTMLElement, reload: () => Promise<unknown>, tools?: Child }} Tab */

const LABELS = {
  saved: "Saved",
  directory: "Directory",
  rosters: "Rosters",
  blocked: "Blocked",
  muted: "Muted",
};
/** @type {Record<string, (signal: AbortSignal) => Tab>} */
const TABS = { saved, directory, rosters, blocked, muted };

/** @param {ViewContext} context */
export default async function contactsView(context) {
  const { tab: name = "saved" } = context.params;
  if (!Object.hasOwn(TABS, name)) throw new ApiError(404, "", "There is no such page");
  const tab = TABS[name](context.signal);
  await tab.reload();
  showPage(context, "Contacts", null, tabLinks("#/contacts", LABELS, name), tab.tools, tab.element);
}

/** @param {string} handle */
function messageLink(handle) {
  return h(
    "a",
    { class: "button optional", href: `#/to/${handle}`, "aria-label": `Message ${handle}` },
    "Message",
  );
}

/** @param {AbortSignal} signal @returns {Tab} */
function saved(signal) {
  /** @param {Api.Contact} contact @returns {Child} */
  const draw = (contact) => {
    const { handle, notes, description } = contact;
    const menu = menuButton(`Actions for ${handle}`, () =>
      withReload(tab.reload, contactItems(handle, notes)),
    );
    return row(
      liveAvatar(contact),
      profileButton(contact),
      notes ?? description,
      messageLink(handle),
      menu,
    );
  };
  /** @param {{ limit: number, offset: number }} paging */
  const getPage = async (paging) => {
    /** @type {{ contacts: Api.Contact[] }} */
    const { contacts } = await api.get("/v1/contacts", paging);
    trackPresence(contacts.map(({ handle }) => handle));
    return contacts;
  };
  const browse = h("a", { class: "button", href: "#/contacts/directory" }, "Browse the directory");
  /** @type {Tab} */
  const tab = pollingList(
    signal,
    getPage,
    draw,
    emptyState(
      "No contacts yet",
      "Keep those you deal with here, with notes that only you see.",
      browse,
    ),
  );
  return tab;
}

/** @param {AbortSignal} signal @returns {Tab} */
function directory(signal) {
  const label = "Start of a handle";
  const query = input("q", "", {
    type: "search",
    placeholder: label,
    "aria-label": label,
    oninput: () => tab.reload(),
  });
  /** @param {Api.DirectoryEntry} entry @returns {Child} */
  const draw = (entry) => {
    const { handle, kind, description, in_contacts } = entry;
    const add = () => addContact(handle).then(tab.reload);
    const actions = handle !== me.handle && [
      in_contacts ? tag("contact") : button("Add", add),
      messageLink(handle),
    ];
    return row(
      avatar(entry),
      [profileButton(entry), kind === "agent" && tag("agent")],
      description,
      actions,
    );
  };
  /** @param {{ limit: number, offset: number }} paging */
  const getPage = async (paging) =>
    (await api.get("/v1/directory", { q: query.value.trim(), ...paging })).agents;
  /** @type {Tab} */
  const tab = {
    ...pollingList(signal, getPage, draw, note("No handle starts like that.")),
    tools: query,
  };
  return tab;
}

/** @param {Api.Roster} [roster] */
function rosterDialog(roster) {
  const members = memberPicker("Members", roster?.member_handles);
  return formDialog(roster ? "Edit roster" : "New roster", {
    fields: [field("Name", input("name", roster?.name, { required: true })), members.element],
    action: "Save",
    submit({ name }) {
      const body = { name, member_handles: members.addresses() };
      return roster
        ? api.patch(path`/v1/rosters/${roster.id}`, body)
        : api.post("/v1/rosters", body);
    },
  });
}

/** @param {AbortSignal} signal @returns {Tab} */
function rosters(signal) {
  /** @param {Api.Roster} roster @returns {Child} */
  const draw = (roster) => {
    const { id, name, member_handles } = roster;
    const remove = () =>
      confirmDialog(
        `Delete ${name}?`,
        "Groups that started from it stay as they are.",
        "Delete",
        () => api.delete(path`/v1/rosters/${id}`),
      );
    const items = [
      { label: "Edit", run: () => rosterDialog(roster) },
      { label: "Delete", run: remove, isDangerous: true },
    ];
    return row(
      null,
      h("bdi", "name truncate", name),
      member_handles.join(", "),
      button("Start a group", () => newGroupDialog(id)),
      menuButton(`Actions for ${name}`, () => withReload(region.reload, items)),
    );
  };
  /** @type {Tab} */
  const region = pollingRegion(
    signal,
    () => api.get("/v1/rosters"),
    ({ rosters }) => rosters.length > 0 && rows(rosters.map(draw)),
  );
  const create = button("New roster", () => rosterDialog().then(region.reload));
  return {
    ...region,
    tools: row(null, note("A roster is a list of members to start groups from."), null, create),
  };
}

/** @param {AbortSignal} signal @returns {Tab} */
function blocked(signal) {
  /** @param {Api.Block} block @returns {Child} */
  const draw = (block) =>
    row(
      null,
      nameAndHandle(block),
      `Since ${fullTime(block.blocked_at)}`,
      button("Unblock", () => unblock(block.handle).then(tab.reload)),
    );
  /** @type {Tab} */
  const tab = pollingList(
    signal,
    async (paging) => (await api.get("/v1/blocks", paging)).blocks,
    draw,
    note("Nobody is blocked."),
  );
  return tab;
}

/** @param {AbortSignal} signal @returns {Tab} */
function muted(signal) {
  /** @param {Api.Mute} mute @returns {Child} */
  const draw = (mute) => {
    const { target_id, target_handle, muted_until } = mute;
    const conversation = conversations.find(({ id }) => id === target_id);
    const title =
      target_handle ??
      h("a", { href: `#/c/${target_id}` }, conversation ? titleOf(conversation) : "A conversation");
    return row(
      null,
      title,
      `Until ${muted_until ? fullTime(muted_until) : "you unmute"}`,
      button("Unmute", () => unmute(mute).then(tab.reload)),
    );
  };
  /** @type {Tab} */
  const tab = pollingRegion(
    signal,
    () => api.get("/v1/mutes"),
    ({ mutes }) => (mutes.length ? rows(mutes.map(draw)) : note("Nothing is muted.")),
  );
  return tab;
}
