// Shows an account's plan, statements and credits when metering is on.

import { table } from "../charts/table.js";
import { api, path } from "../core/api.js";
import { me } from "../core/session.js";
import { h } from "../lib/dom.js";
import { button, tag } from "../ui/controls.js";
import { formDialog } from "../ui/dialog.js";
import { humanize } from "../ui/filters.js";
import { field, input, select } from "../ui/form.js";
import { note, section } from "../ui/page.js";
import { gauge, statistic } from "./gauge.js";
import { count, credits, dollars, utcDay } from "./numbers.js";

const PLANS = { free: "Free", pro: "Pro", scale: "Scale", prepaid: "Prepaid" };
const LEDGER_KINDS = { top_up: "Credits added", sends: "Sends", sockets: "Socket time" };
const CENTICREDITS_PER_SEND = 10;
const LOW_BALANCE = 1000;

/** @param {Api.MeteredUsage} metered */
function planDialog({ account, plan }) {
  const menu = select("plan", PLANS, plan);
  const hint = "Optional. A new plan brings its own; otherwise it stays as it is.";
  const limits = h(
    "fieldset",
    { class: "borderless stack", "aria-label": "Limits" },
    field("Bundled sends a month", input("bundled", "", { type: "number", min: 0 }), hint),
    field("Ceiling", input("ceiling", "", { type: "number", min: 0 }), hint),
  );
  const toggle = () => (limits.hidden = limits.disabled = menu.value === "prepaid");
  menu.addEventListener("change", toggle);
  toggle();
  return formDialog(`Set the plan of ${account}`, {
    fields: [field("Plan", menu), limits],
    action: "Save",
    submit: ({ plan, bundled, ceiling }) =>
      api.put(path`/v1/accounts/${account}`, {
        plan,
        bundled: bundled ? Number(bundled) : null,
        ceiling: ceiling ? Number(ceiling) : null,
      }),
  });
}

/** @param {Api.MeteredUsage} metered */
function creditsDialog({ account }) {
  const amount = input("amount", "", { type: "number", required: true, min: 0.01, step: 0.01 });
  const hint = "On the prepaid plan, one credit (100 centicredits) pays for ten sends.";
  return formDialog(`Add credits for ${account}`, {
    fields: field("Credits", amount, hint),
    action: "Add",
    submit: () =>
      api.post(path`/v1/accounts/${account}/credits`, {
        centicredits: Math.round(amount.valueAsNumber * 100),
      }),
  });
}

/** @param {Api.MeteredUsage} metered */
function warning({ sent, bundled, ceiling, balance_centicredits: balance }) {
  if (bundled === null || ceiling === null) {
    if (balance < CENTICREDITS_PER_SEND) return tag("No credits: sends are refused", "danger");
    return balance < LOW_BALANCE && tag("Low balance", "warning");
  }
  if (sent >= ceiling) return tag("At the ceiling: sends are refused", "danger");
  return sent >= bundled && tag("Bundle used up", "warning");
}

/** @param {Api.MeteredUsage} metered @param {() => unknown} reload */
export function planSummary(metered, reload) {
  const { plan, sent, bundled, ceiling, balance_centicredits: balance } = metered;
  return h(
    "section",
    "stack",
    h(
      "div",
      "actions plan-heading",
      h("h2", "", `${humanize(plan)} plan`),
      warning(metered),
      me.is_admin &&
        h(
          "div",
          "actions",
          button("Set plan", () => planDialog(metered).then(reload)),
          button("Add credits", () => creditsDialog(metered).then(reload)),
        ),
    ),
    h(
      "div",
      "gauges",
      bundled === null || ceiling === null
        ? statistic("Sent this month", count(sent))
        : [gauge("Bundle this month", sent, bundled), gauge("Ceiling", sent, ceiling)],
      (plan === "prepaid" || balance > 0) && statistic("Balance", `${credits(balance)} credits`),
    ),
  );
}

/** @param {Api.MeteredUsage} metered */
export function statements({ statement, past_statements }) {
  const lines = [statement, ...past_statements].flatMap((one) => [
    [
      one.month,
      humanize(one.plan),
      count(one.sent),
      count(one.overage),
      dollars(one.total_cents / 100),
    ],
    ...one.lines.map(({ sends, cents_per_thousand, cents }) =>
      [
        "",
        `${dollars(cents_per_thousand / 100)} a thousand`,
        "",
        count(sends),
        dollars(cents / 100),
      ].map((text) => h("span", "detail", text)),
    ),
  ]);
  return section(
    "Statement",
    table("Statement", ["Month", "Plan"], ["Sent", "Over bundle", "Charge"], lines),
    note("Months are in UTC. No payment is taken."),
  );
}

/** @param {Api.LedgerEntry[]} entries @param {Child} more */
export function ledger(entries, more) {
  const lines = entries.map(({ at, kind, centicredits }) => [
    utcDay(at),
    LEDGER_KINDS[kind],
    credits(centicredits, "always"),
  ]);
  return (
    lines.length > 0 && section("Ledger", table("Ledger", ["Day", "For"], ["Credits"], lines), more)
  );
}
