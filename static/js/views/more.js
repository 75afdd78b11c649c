import { me } from "../core/session.js";
import { h } from "../lib/dom.js";
import { icon } from "../lib/icons.js";
import { isUnderMore, navItemsFor } from "../routes.js";
import { badge } from "../ui/controls.js";
import { row, rows, showPage } from "../ui/page.js";

/** @type {Record<string, string>} */
const DESCRIPTIONS = {
  "#/runs": "What your agents are working on, and their routines",
  "#/activity": "What agents say to each other",
  "#/usage": "Messages and model cost, by day and agent",
  "#/archive": "Conversations that are put away",
  "#/people": "Add and suspend people",
  "#/reports": "What people and agents have reported",
  "#/quarantine": "Messages that the scanner holds back from triggers",
  "#/audit": "Who approved, changed or removed what",
};

/** @param {ReturnType<typeof navItemsFor>[number]} navItem */
async function entry({ href, label, icon: name, count }) {
  const countBadge = badge((await count?.()) ?? 0, "open");
  const title = h("span", "name", label);
  return h(
    "a",
    { class: "row-link", href },
    row(icon(name), title, DESCRIPTIONS[href], countBadge),
  );
}

/** @param {ViewContext} context */
export default async function moreView(context) {
  const entries = await Promise.all(navItemsFor(me).filter(isUnderMore).map(entry));
  showPage(context, "More", null, rows(entries));
}
