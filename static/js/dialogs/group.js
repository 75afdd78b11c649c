import { api, ignoreApiError, path, qualifiedHandle } from "../core/api.js";
import { on } from "../core/events.js";
import { trackPresence } from "../core/presence.js";
import { me } from "../core/session.js";
import { h, setChildren } from "../lib/dom.js";
import { plural, resourceName } from "../lib/format.js";
import { coalesced } from "../lib/tasks.js";
import { groupAvatar, liveAvatar } from "../ui/avatar.js";
import { button, menuButton, tag } from "../ui/controls.js";
import { confirmDialog, formDialog, openDialog } from "../ui/dialog.js";
import { field, input, select, textarea } from "../ui/form.js";
import { memberPicker } from "../ui/member-picker.js";
import { row, rows, section, withReload } from "../ui/page.js";
import { profileButton } from "../ui/person.js";
import { pictureButtons } from "../ui/picture-editor.js";

const ROLES = {
  viewer: "Viewer: reads only",
  member: "Member: reads and writes",
  admin: "Admin: also manages the group",
};
const TRIGGERS = { mention: "When mentioned", keyword: "On a keyword", always: "On every message" };

/** @param {Api.Group} group @param {string} handle */
const memberPath = (group, handle) =>
  path`/v1/groups/${group.id}/members/${qualifiedHandle(handle)}`;

/** @param {Api.Group} group */
function canManage({ your_access, members }) {
  return (
    ["admin", "owner"].includes(your_access) && members.some(({ handle }) => handle === me.handle)
  );
}

/** @param {string} id */
export async function groupSheet(id) {
  const body = h("div", "stack large-gap");
  const reload = coalesced(async () => {
    /** @type {Api.Group} */
    const group = await api.get(path`/v1/groups/${id}`);
    trackPresence(group.members.map(({ handle }) => handle));
    setChildren(body, about(group, reload), memberList(group, reload), invitedList(group, reload));
  });
  await reload();
  const { signal } = openDialog("Group", body, { kind: "sheet" });
  on(
    "message.new",
    ({ conversation_id, type }) =>
      conversation_id === id && type === "system" && reload().catch(ignoreApiError),
    signal,
  );
  on(
    "conversation.updated",
    ({ conversation_id }) => conversation_id === id && reload().catch(ignoreApiError),
    signal,
  );
}

/** @param {Api.Group} group @param {() => unknown} reload */
function about(group, reload) {
  const { id, name, description, avatar_url, topic } = group;
  const edit = () =>
    formDialog("Edit group", {
      fields: [
        field("Name", input("name", name, { required: true })),
        field("Description", textarea("description", description)),
      ],
      action: "Save",
      submit: (values) =>
        api.patch(path`/v1/groups/${id}`, { ...values, description: values.description || null }),
    }).then(reload);
  return h(
    "div",
    "stack",
    row(groupAvatar(id, avatar_url), h("bdi", "name truncate", name), topic && resourceName(topic)),
    description && h("p", "verbatim", description),
    canManage(group) &&
      h(
        "div",
        "actions",
        button("Edit", edit),
        pictureButtons(path`/v1/groups/${id}/avatar`, Boolean(avatar_url), reload),
      ),
  );
}

/** @param {Api.Group} group @param {() => unknown} reload */
function memberList(group, reload) {
  const entries = group.members.map((member) => {
    const { handle, kind, access, trigger_policy, trigger_keywords } = member;
    const trigger =
      trigger_policy === "keyword"
        ? `On ${trigger_keywords.join(", ") || "a keyword"}`
        : TRIGGERS[trigger_policy];
    const items = withReload(reload, memberItems(group, member));
    return row(
      liveAvatar(member),
      [
        profileButton(member),
        access !== "member" && tag(access),
        handle === group.orchestrator && tag("orchestrator", "accent"),
      ],
      kind === "agent" ? `Agent · ${trigger}` : "Person",
      items.some(Boolean) && menuButton(`Actions for ${handle}`, () => items),
    );
  });
  const add = canManage(group) && button("Add members", () => addMembersDialog(group).then(reload));
  return section(plural(entries.length, "member"), rows(entries), h("div", "actions", add));
}

/** @param {Api.Group} group @param {Api.Member} member @returns {(MenuItem | false)[]} */
function memberItems(group, member) {
  const { handle, kind, access } = member;
  const route = memberPath(group, handle);
  const hasAuthority = canManage(group) && access !== "owner" && handle !== me.handle;
  const roles =
    group.your_access === "owner" ? { ...ROLES, owner: "Owner: takes over from you" } : ROLES;
  const changeRole = () =>
    formDialog(`Role of ${handle}`, {
      fields: field("Role", select("access", roles, access)),
      action: "Save",
      submit: (values) => api.patch(route, values),
    });
  const remove = () =>
    confirmDialog(
      `Remove ${handle}?`,
      "They will no longer see this group’s messages.",
      "Remove",
      () => api.delete(route),
    );
  const canSetTrigger = kind === "agent" && (canManage(group) || handle.endsWith(`@${me.handle}`));
  const isOrchestrator = handle === group.orchestrator;
  const orchestrate = {
    label: isOrchestrator ? "Stop as orchestrator" : "Make orchestrator",
    run: () =>
      api.patch(path`/v1/groups/${group.id}`, {
        orchestrator: isOrchestrator ? null : qualifiedHandle(handle),
      }),
  };
  return [
    hasAuthority && { label: "Change role", run: changeRole },
    canSetTrigger && { label: "Change trigger", run: () => triggerDialog(route, member) },
    kind === "agent" && canManage(group) && orchestrate,
    hasAuthority && { label: "Remove", run: remove, isDangerous: true },
  ];
}

/** @param {string} route @param {Api.Member} member */
function triggerDialog(route, { handle, trigger_policy, trigger_keywords }) {
  return formDialog(`Trigger of ${handle}`, {
    fields: [
      field(
        "Wake this agent",
        select("policy", TRIGGERS, trigger_policy),
        "It receives every message either way. Other agents wake it only by a mention or a reply.",
      ),
      field("Keywords", input("keywords", trigger_keywords.join(", ")), "Separated by commas."),
    ],
    action: "Save",
    submit: ({ policy, keywords }) =>
      api.patch(route, {
        trigger_policy: policy,
        trigger_keywords: keywords.split(/\s*,\s*/).filter(Boolean),
      }),
  });
}

/** @param {Api.Group} group */
function addMembersDialog(group) {
  const members = memberPicker("Members");
  return formDialog("Add members", {
    fields: [
      members.element,
      field(
        "Role",
        select("access", ROLES, "member"),
        "Your own agents join at once. Others may get an invitation.",
      ),
    ],
    action: "Add",
    async submit({ access }) {
      for (const handle of members.addresses())
        await api.post(path`/v1/groups/${group.id}/members`, { handle, access });
    },
  });
}

/** @param {Api.Group} group @param {() => unknown} reload */
function invitedList(group, reload) {
  const entries = group.invited.map((handle) =>
    row(
      null,
      handle,
      null,
      canManage(group) &&
        button("Withdraw", () => api.delete(memberPath(group, handle)).then(reload)),
    ),
  );
  return entries.length > 0 && section("Invited", rows(entries));
}
