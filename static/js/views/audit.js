import { api } from "../core/api.js";
import { describeScopes } from "../keys/scopes.js";
import { h } from "../lib/dom.js";
import { fullTime } from "../lib/format.js";
import { filters, humanize } from "../ui/filters.js";
import { input, select } from "../ui/form.js";
import { note, pollingList, showPage } from "../ui/page.js";

/** @type {Record<string, string>} */
const ACTIONS = {
  draft_approved: "Approved a draft",
  draft_rejected: "Rejected a draft",
  message_redacted: "Redacted a message",
  legal_hold_changed: "Changed a legal hold",
  proactive_changed: "Changed proactive settings",
  identity_created: "Created an identity",
  identity_changed: "Changed an identity",
  identity_deleted: "Deleted an identity",
  key_created: "Made a key",
  key_deleted: "Deleted a key",
  key_replaced: "Replaced a key",
  report_decided: "Decided a report",
  quarantine_released: "Released from quarantine",
  quarantine_kept: "Kept in quarantine",
  case_opened: "Opened a case",
  customer_messaged: "Wrote to a customer",
  email_inbox_created: "Bridged an address",
  email_inbox_deleted: "Removed an address",
  plan_changed: "Changed a plan",
  credits_added: "Added credits",
};

/** @type {Record<string, string>} */
const VIA_LABELS = {
  key: "Done with a key",
  browser: "Done in a browser",
  email_code: "Done with a code sent by e-mail",
};

/**
 * Formatters for the details that would be unclear as "name: value".
 * @type {Record<string, (value: any) => string>}
 */
const DETAIL_FORMATTERS = {
  via: (via) => VIA_LABELS[via] ?? `Via: ${via}`,
  scopes: describeScopes,
  expires_at: (time) => `Ends ${fullTime(time)}`,
  key_id: (id) => `Key: ${id}`,
  channel: (channel) => (channel === "email" ? "By e-mail" : `By ${channel}`),
  cc: (addresses) => (addresses.length ? `Cc: ${addresses.join(", ")}` : ""),
};

/** @param {[name: string, value: unknown]} detail */
function describeDetail([name, value]) {
  if (Object.hasOwn(DETAIL_FORMATTERS, name)) return DETAIL_FORMATTERS[name](value);
  return `${humanize(name)}: ${typeof value === "string" ? value : JSON.stringify(value)}`;
}

/** @param {Api.AuditEntry} entry */
function entryRow({ actor, action, subject, details, created_at }) {
  const given = Object.entries(details).filter(([, value]) => value !== null);
  const detailTexts = given.map(describeDetail).filter(Boolean);
  const what = ACTIONS[action] ?? humanize(action);
  return h(
    "div",
    "audit-entry",
    h("p", "", h("span", "name", actor), ` ${what.toLowerCase()}: `, h("code", "", subject)),
    h("time", { datetime: created_at }, fullTime(created_at)),
    detailTexts.length > 0 && h("p", "detail", detailTexts.join(" · ")),
  );
}

/** @param {ViewContext} context */
export default async function auditView(context) {
  const action = select("action", { "": "Any", ...ACTIONS });
  const actor = input("actor", "", { placeholder: "A whole handle", autocapitalize: "none" });
  /** @type {Record<string, string>} */
  let filter = {};
  const list = pollingList(
    context.signal,
    async (paging) => (await api.get("/v1/audit", { ...filter, ...paging })).entries,
    entryRow,
    note("No entries."),
  );
  await list.reload();
  const bar = filters({ Action: action, By: actor }, () => {
    const given = [action, actor].map(({ name, value }) => [name, value.trim()]);
    filter = Object.fromEntries(given.filter(([, value]) => value));
    return list.reload();
  });
  showPage(context, "Audit log", null, h("div", "stack", bar, list.element));
}
