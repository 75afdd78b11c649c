import { api, path, qualifiedHandle } from "../core/api.js";
import { me } from "../core/session.js";
import { h, setChildren } from "../lib/dom.js";
import { button } from "../ui/controls.js";
import { openMenu } from "../ui/menu.js";
import { nameAndHandle } from "../ui/person.js";

/** @type {Record<Api.WorkflowStatus, string>} */
export const STATUS_NAMES = {
  new: "New",
  open: "Open",
  waiting_internal: "Waiting on us",
  needs_approval: "Needs approval",
  waiting_external: "Waiting on customer",
  resolved: "Resolved",
};

/** @typedef {(changes: object) => Promise<unknown>} Change */

/** @param {Change} change @returns {MenuItem[]} */
function statusItems(change) {
  return Object.entries(STATUS_NAMES).map(([workflow_status, name]) => ({
    label: workflow_status === "resolved" ? `${name} (tells the customer)` : name,
    run: () => change({ workflow_status }),
  }));
}

/** @param {Api.Participant[]} staff @param {Change} change @returns {Promise<MenuItem[]>} */
async function assigneeItems(staff, change) {
  /** @type {{ rosters: Api.Roster[] }} */
  const { rosters } = await api.get("/v1/rosters");
  /** @param {string} label @param {string | null} assignee */
  const item = (label, assignee) => ({ label, run: () => change({ assignee }) });
  return [
    item("Me", "me"),
    ...staff
      .filter(({ handle }) => handle !== me.handle)
      .map(({ handle }) => item(handle, qualifiedHandle(handle))),
    ...rosters.map(({ id, name }) => item(`Roster: ${name}`, id)),
    item("Nobody", null),
  ];
}

/**
 * A labelled value that opens a menu. A `select` would save every status that the arrow keys pass
 * over.
 * @param {string} name
 * @param {string} value
 * @param {false | (() => MenuItem[] | Promise<MenuItem[]>)} getItems
 */
function property(name, value, getItems) {
  const label = [h("span", "detail", name), " ", h("bdi", "truncate", value)];
  if (!getItems) return h("span", "fixed", label);
  const element = button(label, async (anchor) => openMenu(anchor, await getItems()));
  return Object.assign(element, { ariaHasPopup: "menu", ariaLabel: `${name}: ${value}` });
}

/** @param {() => unknown} reload */
export function caseBar(reload) {
  const element = h("div", { class: "case-bar", role: "group", "aria-label": "Case" });
  let drawn = "";

  /** @param {Api.Case} details @param {Api.Participant[]} members @param {boolean} canChange */
  function draw(details, members, canChange) {
    const { id, customer, customer_profile, customer_email, workflow_status, assignee } = details;
    const staff = members.filter(({ handle }) => handle !== customer);
    const isRoster = !staff.some(({ handle }) => handle === assignee);
    const assigned = (isRoster && details.assignee_name) || assignee || "Nobody";
    const version = JSON.stringify([workflow_status, assigned, staff, customer_profile, canChange]);
    if (version === drawn) return;
    drawn = version;
    /** @type {Change} */
    const change = (changes) => api.patch(path`/v1/cases/${id}`, changes).then(reload);
    const who = customer_email ? { ...customer_profile, handle: customer_email } : customer_profile;
    setChildren(
      element,
      property("Status", STATUS_NAMES[workflow_status], canChange && (() => statusItems(change))),
      property("Assignee", assigned, canChange && (() => assigneeItems(staff, change))),
      h("span", "customer truncate", h("span", "detail", "Customer "), nameAndHandle(who)),
    );
  }

  return { element, draw };
}
