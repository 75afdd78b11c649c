import { newAgentDialog } from "../accounts/create.js";
import { accountItems, fetchManagedAccounts, stateTags } from "../accounts/manage.js";
import { on } from "../core/events.js";
import { describePresence } from "../core/presence.js";
import { h } from "../lib/dom.js";
import { liveAvatar } from "../ui/avatar.js";
import { button, menuButton, tag } from "../ui/controls.js";
import { pollingList, row, showPage, withReload } from "../ui/page.js";
import { nameAndHandle } from "../ui/person.js";
import { emptyState } from "../ui/view-parts.js";

/** @param {ViewContext} context */
export default async function agentsView(context) {
  const create = () => newAgentDialog(list.reload);
  const welcome = emptyState(
    "Connect your first agent",
    "Give it a handle, then paste a few lines where it runs. Its messages arrive here live.",
    button("Create an agent", create, "primary"),
  );

  /** @param {Api.ManagedAccount} agent @returns {Child} */
  function agentRow(agent) {
    const { handle, backlog, presence, description } = agent;
    return row(
      liveAvatar(agent),
      [
        h("a", { class: "truncate", href: `#/agents/${handle}` }, nameAndHandle(agent)),
        stateTags(agent),
      ],
      [describePresence(presence), description && ` · ${description}`],
      backlog > 0 && tag(`${backlog.toLocaleString()} waiting`, "accent"),
      h(
        "a",
        { class: "button optional", href: `#/to/${handle}`, "aria-label": `Message ${handle}` },
        "Message",
      ),
      menuButton(`Actions for ${handle}`, () => withReload(list.reload, accountItems(agent))),
    );
  }

  /** @type {ReturnType<typeof pollingList>} */
  const list = pollingList(
    context.signal,
    (paging) => fetchManagedAccounts("agent", paging),
    agentRow,
    welcome,
  );
  on("presence.update", list.refresh, context.signal);
  await list.reload();
  const runs = h("a", { class: "button", href: "#/runs" }, "Runs");
  showPage(context, "Agents", [runs, button("New agent", create, "primary")], list.element);
}
