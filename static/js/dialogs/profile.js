import { api, path, qualifiedHandle } from "../core/api.js";
import { describePresence, storePresence } from "../core/presence.js";
import { navigate } from "../core/router.js";
import { me } from "../core/session.js";
import { h, setChildren } from "../lib/dom.js";
import { nameOf } from "../lib/format.js";
import { liveAvatar } from "../ui/avatar.js";
import { button, tag } from "../ui/controls.js";
import { openDialog } from "../ui/dialog.js";
import { definitionList, row, withReload } from "../ui/page.js";
import {
  addContact,
  blockItem,
  contactItems,
  muteDialog,
  reportDialog,
  unmute,
} from "./relations.js";

/** @param {string} handle */
export async function profileDialog(handle) {
  if (handle === me.handle) return navigate("#/settings");
  const who = qualifiedHandle(handle);
  /** @type {[Api.Profile, Api.Presence]} */
  const [profile, presence] = await Promise.all([
    api.get(path`/v1/agents/${who}`),
    api.get(path`/v1/presence/${who}`),
  ]);
  storePresence([presence]);
  const relation = h("div", "stack");

  async function drawRelation() {
    /** @type {[Api.ContactStatus, { mutes: Api.Mute[] }]} */
    const [contactStatus, { mutes }] = await Promise.all([
      api.get(path`/v1/contacts/${who}`),
      api.get("/v1/mutes"),
    ]);
    const mute = mutes.find(({ target_handle }) => target_handle === handle);
    const items = withReload(drawRelation, [
      ...(contactStatus.is_contact
        ? contactItems(handle, contactStatus.notes)
        : [{ label: "Add to contacts", run: () => addContact(handle) }]),
      mute
        ? { label: "Unmute", run: () => unmute(mute) }
        : { label: "Mute", run: () => muteDialog({ target_kind: "agent", target_handle: who }) },
      blockItem(handle, contactStatus.is_blocked),
      { label: "Report", run: () => reportDialog(handle) },
    ]);
    setChildren(
      relation,
      contactStatus.notes && definitionList({ "Your notes": contactStatus.notes }),
      h(
        "div",
        "actions",
        items.map((item) => item && button(item.label, item.run)),
      ),
    );
  }

  const isServer = profile.kind === "system";
  const isYours =
    profile.kind === "agent" && (profile.owner ? profile.owner === me.handle : me.is_admin);
  if (!isServer) await drawRelation();
  const dialog = openDialog(nameOf(profile), [
    row(
      liveAvatar(profile),
      [
        handle,
        tag(profile.kind === "human" ? "person" : profile.kind),
        profile.status !== "active" && tag(profile.status, "danger"),
      ],
      describePresence(presence),
    ),
    profile.description && h("p", "verbatim", profile.description),
    profile.owner && definitionList({ Owner: profile.owner }),
    h(
      "div",
      "actions",
      !isServer &&
        h(
          "a",
          { class: "button primary", href: `#/to/${handle}`, onclick: () => dialog.close() },
          "Message",
        ),
      isYours && h("a", { class: "button", href: `#/agents/${handle}` }, "Manage"),
    ),
    relation,
  ]);
}
