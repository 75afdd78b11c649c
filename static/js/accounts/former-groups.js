// Lists the groups that an agent left, or that were deleted while it was a member.

import { api, path } from "../core/api.js";
import { h } from "../lib/dom.js";
import { fullTime } from "../lib/format.js";
import { note, pollingList, row, section } from "../ui/page.js";
import { accountPath } from "./manage.js";

/** @param {string} handle @param {{}} paging @returns {Promise<Api.FormerGroup[]>} */
export async function formerGroups(handle, paging) {
  return (await api.get(`${accountPath(handle)}/former-groups`, paging)).groups;
}

/** @param {Api.FormerGroup} group */
export const formerName = ({ name }) => name ?? "Unnamed group";

/** @param {string} handle @param {AbortSignal} signal */
export async function formerGroupsSection(handle, signal) {
  /** @param {Api.FormerGroup} group */
  function groupRow(group) {
    const href = path`#/agents/${handle}/former/${group.id}`;
    return row(
      null,
      h("a", { class: "truncate", href }, h("bdi", "name", formerName(group))),
      group.left_at && `A member until ${fullTime(group.left_at)}`,
    );
  }
  const list = pollingList(
    signal,
    (paging) => formerGroups(handle, paging),
    groupRow,
    note("It has left no group, and none of its groups was deleted."),
  );
  await list.reload();
  return section("Former groups", list.element);
}
