import { audienceTag, conversationName, DRAFT_EVENTS, textPreview } from "../approvals/queue.js";
import { api, path } from "../core/api.js";
import { refreshOn } from "../core/refresh-on.js";
import { h, moveFocus, queryAll } from "../lib/dom.js";
import { fullTime, shortTime } from "../lib/format.js";
import { loadStyles } from "../lib/styles.js";
import { avatar } from "../ui/avatar.js";
import { button } from "../ui/controls.js";
import { formDialog } from "../ui/dialog.js";
import { note, pollingList, row, section, showPage } from "../ui/page.js";

await loadStyles("approvals");

/** @param {Api.UnsentMessage} message @param {Child} title @param {...Child} trailing */
function unsentRow(message, title, ...trailing) {
  const { sender, role, context } = message;
  return row(
    avatar({ ...context.sender, kind: role === "user" ? "human" : "agent" }),
    [title, audienceTag(message)],
    `${sender}: ${textPreview(message)}`,
    trailing,
  );
}

/** @param {Api.UnsentMessage} draft */
function draftRow(draft) {
  const { id, created_at } = draft;
  return h(
    "a",
    { class: "row-link", href: `#/approvals/${id}` },
    unsentRow(
      draft,
      h("bdi", "name truncate", conversationName(draft)),
      h("time", { datetime: created_at, title: fullTime(created_at) }, shortTime(created_at)),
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
        h("pre", "", textPreview(message)),
      ],
      action: "Do not send it",
      isDangerous: true,
      submit: () => api.post(path`/v1/messages/${id}/cancel`),
    }).then(reload);
  const link = h(
    "a",
    { class: "name truncate", href: `#/c/${conversation_id}` },
    conversationName(message),
  );
  const due = new Date(scheduled_at).toLocaleString([], {
    dateStyle: "medium",
    timeStyle: "short",
  });
  return h(
    "div",
    "scheduled-row",
    unsentRow(message, link, h("time", { datetime: scheduled_at }, due), button("Cancel", cancel)),
  );
}

/** @param {ViewContext} context */
export default async function approvalsView(context) {
  const { signal } = context;
  const drafts = pollingList(
    signal,
    async (paging) => (await api.get("/v1/drafts", paging)).messages,
    draftRow,
    note("No draft is waiting. An agent’s drafts come here for you to edit, approve or reject."),
  );
  /** @type {ReturnType<typeof pollingList>} */
  const scheduled = pollingList(
    signal,
    async (paging) => (await api.get("/v1/scheduled", paging)).messages,
    (message) => scheduledRow(message, scheduled.reload),
    note("Nothing is scheduled."),
  );
  refreshOn(DRAFT_EVENTS, () => Promise.all([drafts.refresh(), scheduled.refresh()]), signal);
  await Promise.all([drafts.reload(), scheduled.reload()]);

  const links = () => queryAll(drafts.element, "a");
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
