import { api, ignoreApiError, path } from "../core/api.js";
import { on } from "../core/events.js";
import { navigate } from "../core/router.js";
import { me } from "../core/session.js";
import { h, setChildren } from "../lib/dom.js";
import { coalesced } from "../lib/tasks.js";
import { button } from "../ui/controls.js";

export const invitationList = h("ul", { class: "invitations", "aria-label": "Invitations" });

export const reloadInvitations = /** @type {() => Promise<Api.Invitation[]>} */ (coalesced(load));

async function load() {
  if (me.customer) return [];
  /** @type {Api.Invitation[] | undefined} */
  const invitations = await api.get("/v1/groups/invites").catch(ignoreApiError);
  if (!invitations) return [];
  setChildren(
    invitationList,
    invitations.map((one) => card(one, reloadInvitations)),
  );
  return invitations;
}

/** @param {Api.Invitation} invitation @param {() => unknown} reload */
function card({ id, group_id, group_name, inviter_handle }, reload) {
  const join = async () => {
    await api.post(path`/v1/groups/invites/${id}/accept`).finally(reload);
    navigate(`#/c/${group_id}`);
  };
  const decline = () => api.delete(path`/v1/groups/invites/${id}`).finally(reload);
  return h(
    "li",
    "",
    h("p", "", `${inviter_handle} invites you to `, h("bdi", "name", group_name)),
    h("div", "actions", button("Join", join, "primary"), button("Decline", decline)),
  );
}

on("connected", reloadInvitations);
on("group.invite.received", reloadInvitations);
