import { STATUS_NAMES } from "../conversation/case-bar.js";
import { api, getPages, path } from "../core/api.js";
import { refreshOn } from "../core/refresh-on.js";
import { me } from "../core/session.js";
import { h } from "../lib/dom.js";
import { nameOf, plainText, shortTime } from "../lib/format.js";
import { badge, button, menuButton, tag } from "../ui/controls.js";
import { addOptions, filters, keepInUrl } from "../ui/filters.js";
import { select } from "../ui/form.js";
import { note, pollingRegion, withReload } from "../ui/page.js";
import { emptyState } from "../ui/view-parts.js";
import { assignDialog, newCaseDialog, ownRosters } from "./dialogs.js";

const PAGE_SIZE = 100;

/** @typedef {{ status: string, label: string, entries: Api.Case[], hasMore: boolean }} Column */

/** @param {Api.Case} caseDetails */
function assigneeName({ assignee, assignee_name }) {
  return assignee_name ?? assignee ?? "Unassigned";
}

/** @param {Api.Case} caseDetails @returns {(MenuItem | false)[]} */
function caseItems(caseDetails) {
  const { id, assignee, workflow_status } = caseDetails;
  const change = (/** @type {object} */ changes) => () => api.patch(path`/v1/cases/${id}`, changes);
  return [
    assignee !== me.handle && { label: "Assign to me", run: change({ assignee: "me" }) },
    { label: "Assign to…", run: () => assignDialog(caseDetails) },
    assignee !== null && { label: "Unassign", run: change({ assignee: null }) },
    ...Object.entries(STATUS_NAMES).map(
      ([status, label]) =>
        // "Needs approval" is set by a waiting draft, so it cannot be chosen here.
        ![workflow_status, "needs_approval"].includes(status) && {
          label: status === "resolved" ? "Resolve, and tell the customer" : `Move to ${label}`,
          run: change({ workflow_status: status }),
        },
    ),
  ];
}

/** @param {Api.Case} caseDetails @param {() => unknown} reload @param {boolean} showsOpener */
function card(caseDetails, reload, showsOpener) {
  const { is_readable, opened_by } = caseDetails;
  const { id, title, customer_profile, channel, last_message_preview, unread_count } = caseDetails;
  const at = caseDetails.last_message_at ?? caseDetails.created_at;
  return h(
    "li",
    is_readable ? "case-card" : "case-card unreadable",
    is_readable
      ? h("a", { class: "name", href: `#/c/${id}`, dir: "auto" }, title)
      : h("p", { class: "name", dir: "auto" }, title),
    h(
      "p",
      "detail truncate",
      h("bdi", "", nameOf(customer_profile)),
      channel === "email" && " · e-mail",
    ),
    showsOpener && h("p", "detail", `Opened by ${opened_by}`),
    is_readable
      ? h("p", "detail truncate", plainText(last_message_preview ?? ""))
      : h("p", "", tag("You are not in it")),
    h(
      "footer",
      "",
      h("span", "detail truncate", assigneeName(caseDetails)),
      badge(unread_count, "unread"),
      h("time", { datetime: at }, shortTime(at)),
    ),
    is_readable &&
      menuButton(`Actions for ${title}`, () => withReload(reload, caseItems(caseDetails))),
  );
}

/**
 * @param {AbortSignal} signal
 * @param {string} initial The assignee to filter by, or "".
 * @param {boolean} all Every case on the server, for the admin.
 */
export async function caseBoard(signal, initial, all) {
  const assignee = select("assignee", { "": "Anyone", me: "Me", none: "Nobody" });
  if (initial && !["me", "none"].includes(initial)) addOptions(assignee, [[initial, initial]]);
  assignee.value = initial;
  /** @type {Record<string, number>} */
  const wanted = {};

  /** Fetches each column separately, so that many resolved cases cannot hide an old open one. */
  function load() {
    /** @type {Record<string, string>} */
    const filter = assignee.value ? { assignee: assignee.value } : {};
    return Promise.all(
      Object.entries(STATUS_NAMES).map(async ([status, label]) => {
        const getPage = async (/** @type {{}} */ paging) =>
          (await api.get("/v1/cases", { status, all, ...filter, ...paging })).cases;
        return { status, label, ...(await getPages(getPage, wanted[status] ?? PAGE_SIZE)) };
      }),
    );
  }

  /** @param {Column} column */
  function drawColumn({ status, label, entries, hasMore }) {
    const showMore = () => {
      wanted[status] = entries.length + PAGE_SIZE;
      return board.reload();
    };
    return h(
      "section",
      { class: `case-column ${status}`, "aria-label": label },
      h("h2", "", label, " ", h("span", "detail", `${entries.length}${hasMore ? "+" : ""}`)),
      entries.length > 0 &&
        h(
          "ul",
          "",
          entries.map((one) => card(one, board.reload, all)),
        ),
      hasMore && button("Show more", showMore),
    );
  }

  /** @param {{ columns: Column[], isFiltered: boolean }} data @returns {Child} */
  function draw({ columns, isFiltered }) {
    const cases = columns.flatMap(({ entries }) => entries);
    for (const one of cases)
      if (one.assignee && one.assignee !== me.handle)
        addOptions(assignee, [[one.assignee, assigneeName(one)]]);
    if (cases.length || isFiltered) return h("div", "case-board", columns.map(drawColumn));
    return emptyState(
      "No cases yet",
      "In a case, people and agents work together and a customer reads only their replies. Mail to a bridged address opens one too.",
      button("Open a case", newCaseDialog),
    );
  }

  /** @type {ReturnType<typeof pollingRegion>} */
  const board = pollingRegion(
    signal,
    async () => ({ isFiltered: assignee.value !== "", columns: await load() }),
    draw,
  );
  refreshOn(["conversation.updated", "message.new", "group.deleted"], board.refresh, signal);
  const [rosters] = await Promise.all([ownRosters(), board.reload()]);
  addOptions(assignee, rosters);
  const bar = filters({ Assignee: assignee }, () => {
    keepInUrl("cases", all ? "all" : "board", assignee.value);
    return board.reload();
  });
  const about = "Every case on the server. You can open only those that you or your agents are in.";
  return [all && note(about), bar, board.element];
}
