import { audienceTag, DRAFT_EVENTS, opening, placeName } from "../approvals/queue.js";
import { api, path } from "../core/api.js";
import { follow } from "../core/follow.js";
import { all, h, moveFocus } from "../lib/dom.js";
import { briefTime, fullTime } from "../lib/format.js";
import { loadStyles } from "../lib/styles.js";
import { avatar } from "../ui/avatar.js";
import { button } from "../ui/controls.js";
import { formDialog } from "../ui/dialog.js";
import { liveList, note, row, section, showPage } from "../ui/page.js";

await loadStyles("approvals");

/** @param {Api.UnsentMessage} message @param {Child} title @param {...Child} trailing */
function heldRow(message, title, ...trailing) {
  const { sender, role, context } = message;
  return row(
    avatar({ ...context.sender, kind: role === "user" ? "human" : "agent" }),
    [title, audienceTag(message)],
    `${sender}: ${opening(message)}`,
    trailing,
  );
}

/** @param {Api.UnsentMessage} draft */
function draftRow(draft) {
  const { id, created_at } = draft;
  return h(
    "a",
    { class: "row-link", href: `#/approvals/${id}` },
    heldRow(
      draft,
      h("bdi", "name clipped", placeName(draft)),
      h("time", { datetime: created_at, title: fullTime(created_at) }, briefTime(created_at)),
    ),
  );
}

/** @param {Api.UnsentMessage} message @param {() => unknown} reload */
function scheduledRow(message, reload) {
  const { id, conversation_id, scheduled_at = "" } = message;
  const cancel = () =>
    formDialog("Cancel this message?", {
      fields: [
        h("p", "", `It is due on ${fullTime(scheduled_at)}.`),
        h("pre", "", opening(message)),
      ],
      action: "Do not send it",
      isDangerous: true,
      submit: () => api.post(path`/v1/messages/${id}/cancel`),
    }).then(reload);
  const link = h(
    "a",
    { class: "name clipped", href: `#/c/${conversation_id}` },
    placeName(message),
  );
  const due = new Date(scheduled_at).toLocaleString([], {
    dateStyle: "medium",
    timeStyle: "short",
  });
  return h(
    "div",
    "scheduled-row",
    heldRow(message, link, h("time", { datetime: scheduled_at }, due), button("Cancel", cancel)),
  );
}

/** @param {ViewContext} context */
export default async function approvalsView(context) {
  const { signal } = context;
  const drafts = liveList(
    signal,
    async (paging) => (await api.get("/v1/drafts", paging)).messages,
    draftRow,
    note("No draft is waiting. An agent’s drafts come here for you to edit, approve or reject."),
  );
  /** @type {ReturnType<typeof liveList>} */
  const scheduled = liveList(
    signal,
    async (paging) => (await api.get("/v1/scheduled", paging)).messages,
    (message) => scheduledRow(message, scheduled.reload),
    note("Nothing is scheduled."),
  );
  follow(DRAFT_EVENTS, () => Promise.all([drafts.refresh(), scheduled.refresh()]), signal);
  await Promise.all([drafts.reload(), scheduled.reload()]);

  const links = () => all(drafts.element, "a");
  drafts.element.addEventListener("keydown", (event) => moveFocus(event, links()));
  links()[0]?.setAttribute("data-first-focus", "");
  showPage(
    context,
    "Approvals",
    null,
    section("Drafts", drafts.element),
    section("Scheduled", scheduled.element),
  );
}
