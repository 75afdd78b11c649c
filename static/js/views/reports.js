import { suspendItem } from "../accounts/manage.js";
import { api, path } from "../core/api.js";
import { emit } from "../core/events.js";
import { h } from "../lib/dom.js";
import { fullTime } from "../lib/format.js";
import { button, tag } from "../ui/controls.js";
import { formDialog } from "../ui/dialog.js";
import { field, textarea } from "../ui/form.js";
import {
  definitionList,
  note,
  pollingList,
  row,
  showPage,
  tabLinks,
  withReload,
} from "../ui/page.js";
import { rawMessage } from "../ui/raw-message.js";

const TABS = { open: "Open", resolved: "Resolved", dismissed: "Dismissed" };

/** @param {Api.Report} report @returns {(MenuItem | false)[]} */
function decisions({ id, status, reported, reported_status }) {
  const route = path`/v1/reports/${id}`;
  /** @param {string} label @param {string} next */
  const close = (label, next) => ({
    label,
    run: () =>
      formDialog(`${label} this report`, {
        fields: field("Note", textarea("note"), "Optional. Only you see it."),
        action: label,
        submit: (values) => api.patch(route, { status: next, note: values.note || null }),
      }),
  });
  if (status !== "open")
    return [{ label: "Reopen", run: () => api.patch(route, { status: "open" }) }];
  return [
    close("Resolve", "resolved"),
    close("Dismiss", "dismissed"),
    reported_status !== "deleted" && suspendItem(reported, reported_status),
  ];
}

/** @param {ViewContext} context */
export default async function reportsView(context) {
  const { status = "open" } = context.params;
  const reload = () => list.reload().then(() => emit("counts"));

  /** @param {Api.Report} report @returns {Child} */
  function reportCard(report) {
    const { reported, reported_status, reporter, created_at, message } = report;
    const title = [
      h("span", "name", reported),
      reported_status !== "active" && tag(reported_status, "danger"),
    ];
    return h(
      "div",
      "stack",
      row(null, title, `Reported by ${reporter} · ${fullTime(created_at)}`),
      definitionList({
        Reason: report.reason,
        Message: message && rawMessage(message),
        Note: report.note,
      }),
      h(
        "div",
        "actions",
        withReload(reload, decisions(report)).map((item) => item && button(item.label, item.run)),
      ),
    );
  }

  /** @type {ReturnType<typeof pollingList>} */
  const list = pollingList(
    context.signal,
    async (paging) => (await api.get("/v1/reports", { status, ...paging })).reports,
    reportCard,
    note(`No ${status} reports.`),
  );
  await reload();
  showPage(context, "Reports", null, tabLinks("#/reports", TABS, status), list.element);
}
