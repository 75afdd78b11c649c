// Messages and reported model cost, by day and agent.

import { barChart } from "../charts/bars.js";
import { table } from "../charts/table.js";
import { h } from "../lib/dom.js";
import { note } from "../ui/page.js";
import { count, dollars, utcDay } from "./numbers.js";

const DAY_MS = 86_400_000;
// The number of agents that get their own colour. The rest share one more.
const COLOURS = 6;
const NUMBER_HEADINGS = ["Messages", "Tokens", "Cost"];

/** @param {Api.UsageDay} usage */
const numberCells = ({ messages, tokens, cost_usd }) => [
  count(messages),
  count(tokens),
  dollars(cost_usd),
];

/** @param {Api.UsageDay[]} days @returns {Api.UsageDay[]} The busiest first. */
function totalsByAgent(days) {
  /** @type {Map<string, Api.UsageDay>} */
  const totals = new Map();
  for (const one of days) {
    const sum = totals.get(one.agent) ?? { ...one, messages: 0, tokens: 0, cost_usd: 0 };
    sum.messages += one.messages;
    sum.tokens += one.tokens;
    sum.cost_usd += one.cost_usd;
    totals.set(one.agent, sum);
  }
  return [...totals.values()].sort((a, b) => b.messages - a.messages);
}

/**
 * @param {Api.UsageDay[]} days Oldest first, omitting days with no messages.
 * @param {number} period How many days to show.
 * @param {HTMLDetailsElement} dailyDetails Reused across redraws, so that it stays open.
 */
export function usageByDay(days, period, dailyDetails) {
  if (!days.length) return note(`Nothing was sent in the last ${period} days.`);
  const totals = totalsByAgent(days);
  const series = new Map(totals.map(({ agent }, index) => [agent, Math.min(index, COLOURS)]));
  // The browser's clock may be behind the server's.
  const today = Math.max(Date.now() - (Date.now() % DAY_MS), Date.parse(days[days.length - 1].day));

  /** @param {"messages" | "cost_usd"} measure */
  const bars = (measure) =>
    Array.from({ length: period }, (_, index) => {
      const time = today - (period - 1 - index) * DAY_MS;
      const parts = days
        .filter((one) => one[measure] > 0 && Date.parse(one.day) === time)
        .map((one) => ({
          name: one.agent,
          series: series.get(one.agent) ?? 0,
          value: one[measure],
        }));
      return { label: utcDay(time), parts: parts.sort((a, b) => a.series - b.series) };
    });

  const daily = days.toReversed().map((one) => [utcDay(one.day), one.agent, ...numberCells(one)]);
  dailyDetails.lastElementChild?.replaceChildren(
    table("By day and agent", ["Day", "Agent"], NUMBER_HEADINGS, daily),
  );
  const legend = totals.map((one) => [
    [h("span", `swatch series-${series.get(one.agent)}`), one.agent],
    ...numberCells(one),
  ]);
  return [
    h(
      "div",
      "charts",
      barChart("Messages", bars("messages"), count, 2),
      days.some(({ cost_usd }) => cost_usd > 0) &&
        barChart("Reported model cost", bars("cost_usd"), dollars, 0.001),
    ),
    table("By agent", ["Agent"], NUMBER_HEADINGS, legend),
    dailyDetails,
    note("Days are in UTC. Tokens and cost are as each agent reports them."),
  ];
}
