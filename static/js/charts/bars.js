import { h } from "../lib/dom.js";
import { svg } from "./svg.js";

const STEPS = [1, 2, 4, 6, 8, 10];

/** @typedef {{ label: string, parts: { name: string, series: number, value: number }[] }} Bar */

/**
 * Rounds `highest` up to a round number for the top of the axis.
 * @param {number} highest
 */
function axisEnd(highest) {
  const unit = 10 ** Math.floor(Math.log10(highest));
  return unit * (STEPS.find((step) => step * unit >= highest) ?? 10);
}

/** @param {number} share */
const percent = (share) => `${(share * 100).toFixed(3)}%`;

/**
 * A stacked bar chart. Positions are percentages, so it resizes without stretching its text.
 * @param {string} title
 * @param {Bar[]} bars
 * @param {(value: number) => string} format
 * @param {number} minAxisEnd The smallest allowed top of the axis.
 */
export function barChart(title, bars, format, minAxisEnd) {
  const totals = bars.map(({ parts }) => parts.reduce((sum, { value }) => sum + value, 0));
  const end = axisEnd(Math.max(minAxisEnd, ...totals));
  const grid = [0, 0.5, 1].flatMap((share) => {
    const y = percent(1 - share);
    return [
      svg("line", { x1: 0, x2: "100%", y1: y, y2: y }),
      svg("text", { x: -8, y, dy: 4, "text-anchor": "end" }, format(end * share)),
    ];
  });
  const blocks = bars.flatMap(({ label, parts }, index) => {
    let top = 0;
    return parts.map(({ name, series, value }) => {
      top += value;
      const box = {
        x: percent((index + 0.14) / bars.length),
        y: percent(1 - top / end),
        width: percent(0.72 / bars.length),
        height: percent(value / end),
      };
      const tip = svg("title", {}, `${label}, ${name}: ${format(value)}`);
      return svg("rect", { class: `series-${series}`, ...box }, tip);
    });
  });
  const last = bars.length - 1;
  const labels = Object.entries({ start: 0, middle: last >> 1, end: last }).map(
    ([anchor, index]) => {
      const x = percent(anchor === "middle" ? (index + 0.5) / bars.length : index / last);
      return svg("text", { x, y: "100%", dy: 17, "text-anchor": anchor }, bars[index].label);
    },
  );
  const total = format(totals.reduce((sum, value) => sum + value, 0));
  const name = `${title} by day and agent, ${total} in all. The tables below have the figures.`;
  return h(
    "figure",
    "bar-chart",
    h("figcaption", "", h("span", "detail", title), h("strong", "", total)),
    h("div", "", svg("svg", { role: "img", "aria-label": name }, grid, blocks, labels)),
  );
}
