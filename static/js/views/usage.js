import { api, getPages } from "../core/api.js";
import { refreshOn } from "../core/refresh-on.js";
import { me } from "../core/session.js";
import { h } from "../lib/dom.js";
import { loadStyles } from "../lib/styles.js";
import { button } from "../ui/controls.js";
import { filters, keepInUrl } from "../ui/filters.js";
import { select } from "../ui/form.js";
import { pollingRegion, section, showPage } from "../ui/page.js";
import { usageByDay } from "../usage/days.js";
import { ledger, planSummary, statements } from "../usage/plan.js";
import { quotaSection } from "../usage/quota.js";

await loadStyles("charts");

const PAGE_SIZE = 100;
const PERIODS = { 7: "7 days", 30: "30 days", 90: "90 days" };

/**
 * A menu of billing accounts: one for each person, and one for each agent without an owner.
 * @param {string} chosen
 */
async function accountMenu(chosen) {
  const getPage = async (/** @type {{}} */ paging) => (await api.get("/v1/agents", paging)).agents;
  /** @type {{ entries: Api.Account[] }} */
  const { entries } = await getPages(getPage, Infinity);
  const holders = entries.filter(({ owner, customer }) => !owner && !customer);
  const handles = new Set([chosen, ...holders.map(({ handle }) => handle)]);
  return select(
    "account",
    Object.fromEntries([...handles].sort().map((handle) => [handle, handle])),
    chosen,
  );
}

/** @param {ViewContext} context */
export default async function usageView(context) {
  const { params, signal } = context;
  const account = me.is_admin && (await accountMenu(params.account ?? me.handle));
  const period = select("span", PERIODS, "30");
  const dailyDetails = h("details", "collapsible", h("summary", "", "Day by day"), h("div"));
  let wanted = PAGE_SIZE;

  async function load() {
    /** @type {Record<string, string>} */
    const accountQuery = account ? { account: account.value } : {};
    const length = Number(period.value);
    // The API returns only the caller's own quota.
    const isOwn = !account || account.value === me.handle;
    const [usage, { days }, quota] = await Promise.all([
      api.get("/v1/usage", accountQuery),
      api.get("/v1/usage/days", { ...accountQuery, days: length }),
      isOwn && api.get("/v1/quota"),
    ]);
    const getPage = async (/** @type {{}} */ paging) =>
      usage.metering
        ? (await api.get("/v1/usage/ledger", { ...accountQuery, ...paging })).entries
        : [];
    /** @type {Api.MeteredUsage | null} */
    const metered = usage.metering ? usage : null;
    return { metered, quota, days, length, ...(await getPages(getPage, wanted)) };
  }

  const showMore = () => {
    wanted += PAGE_SIZE;
    return page.reload();
  };
  /** @type {ReturnType<typeof pollingRegion>} */
  const page = pollingRegion(signal, load, ({ metered, quota, days, length, entries, hasMore }) =>
    h(
      "div",
      "stack large-gap",
      metered && planSummary(metered, page.reload),
      quota && quotaSection(quota),
      section(`The last ${length} days`, usageByDay(days, length, dailyDetails)),
      metered && statements(metered),
      ledger(entries, hasMore && button("Show more", showMore)),
    ),
  );
  refreshOn(["credit.balance_changed", "credit.low_balance"], page.refresh, signal);
  await page.reload();
  const bar = filters({ Account: account, Period: period }, () => {
    if (account) keepInUrl("usage", account.value);
    return page.reload();
  });
  showPage(context, "Usage", null, bar, page.element);
}
