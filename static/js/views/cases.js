import { bridgedAddresses } from "../cases/addresses.js";
import { caseBoard } from "../cases/board.js";
import { newCaseDialog } from "../cases/dialogs.js";
import { me } from "../core/session.js";
import { h } from "../lib/dom.js";
import { loadStyles } from "../lib/styles.js";
import { button } from "../ui/controls.js";
import { showPage, tabLinks } from "../ui/page.js";

await loadStyles("cases");

/** @param {ViewContext} context */
export default async function casesView(context) {
  const { params, signal } = context;
  const tabs = {
    board: "Board",
    ...(me.is_admin && { all: "All cases" }),
    addresses: "E-mail addresses",
  };
  const tab = Object.hasOwn(tabs, params.tab) ? params.tab : "board";
  const body = await (tab === "addresses"
    ? bridgedAddresses(signal)
    : caseBoard(signal, params.assignee ?? "", tab === "all"));
  showPage(
    context,
    "Cases",
    button("New case", newCaseDialog, "primary"),
    h("div", "stack cases-page", tabLinks("#/cases", tabs, tab), body),
  );
}
