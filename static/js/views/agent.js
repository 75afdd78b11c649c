import { connectDialog, snippetTabs } from "../accounts/connect.js";
import { formerGroupsSection } from "../accounts/former-groups.js";
import {
  accountItems,
  accountPath,
  fetchManagedAccounts,
  pauseItem,
  stateTags,
} from "../accounts/manage.js";
import { api, ApiError, qualifiedHandle } from "../core/api.js";
import { on } from "../core/events.js";
import { describePresence } from "../core/presence.js";
import { refreshOn } from "../core/refresh-on.js";
import { navigate } from "../core/router.js";
import { keySection } from "../keys/list.js";
import { h } from "../lib/dom.js";
import { fullTime, nameOf, plural } from "../lib/format.js";
import { loadStyles } from "../lib/styles.js";
import { RUN_EVENTS, runsSection } from "../runs/list.js";
import { routinesSection } from "../runs/routines.js";
import { proactiveSection } from "../runs/settings.js";
import { runNowDialog } from "../runs/start.js";
import { liveAvatar } from "../ui/avatar.js";
import { button, menuButton } from "../ui/controls.js";
import { conversationLink } from "../ui/conversation-link.js";
import {
  definitionList,
  note,
  pollingList,
  pollingRegion,
  row,
  section,
  showPage,
  withReload,
} from "../ui/page.js";
import { nameAndHandle } from "../ui/person.js";
import { pictureButtons } from "../ui/picture-editor.js";
import { scopedSection } from "../ui/scoped-section.js";
import { webhookSection } from "../webhooks/list.js";

await loadStyles("keys", "runs", "webhooks");

const MAX_COUNTED_RUNS = 20;

/**
 * Uses the list endpoint, the only one that returns an agent's backlog and settings.
 * @param {string} handle
 */
async function findAgent(handle) {
  const [found] = await fetchManagedAccounts("agent", { handle });
  if (!found) throw new ApiError(404, "", `You have no agent ${handle}`);
  return found;
}

/**
 * A worker can collect a message long before it gets to that message's run, so both are counted.
 * @param {Api.ManagedAccount} agent
 */
async function describeBacklog({ handle, is_yours, backlog }) {
  const mail = backlog > 0 && `${plural(backlog, "message")} not yet collected`;
  if (!is_yours) return mail || "All its messages are collected";
  const query = { agent: qualifiedHandle(handle), status: "pending", limit: MAX_COUNTED_RUNS + 1 };
  const { length } = (await api.get("/v1/runs", query)).runs;
  const runs = length > MAX_COUNTED_RUNS ? `Over ${MAX_COUNTED_RUNS} runs` : plural(length, "run");
  return (
    [mail, length > 0 && `${runs} pending`].filter(Boolean).join(" · ") || "Nothing is waiting"
  );
}

/** @param {Api.ManagedAccount} agent @param {string} backlog @param {() => unknown} reload */
function summary(agent, backlog, reload) {
  const { handle, is_yours } = agent;
  const pause = pauseItem(agent);
  return [
    row(
      liveAvatar(agent),
      [h("span", "truncate", nameAndHandle(agent)), stateTags(agent)],
      describePresence(agent.presence),
      menuButton(`Actions for ${handle}`, () =>
        withReload(
          reload,
          accountItems(agent, () => navigate("#/agents")),
        ),
      ),
    ),
    agent.description && h("p", "verbatim", agent.description),
    definitionList({
      Backlog: backlog,
      Owner: agent.owner ?? "Nobody",
      "Public key": agent.public_key && h("code", "", agent.public_key),
      Created: fullTime(agent.created_at),
    }),
    h(
      "div",
      "actions",
      h("a", { class: "button primary", href: `#/to/${handle}` }, "Message"),
      is_yours && button("Run now", () => runNowDialog(handle)),
      is_yours && button(pause.label, () => Promise.resolve(pause.run()).then(reload)),
      is_yours &&
        pictureButtons(`${accountPath(handle)}/avatar`, Boolean(agent.avatar_url), reload),
    ),
  ];
}

/** @param {Api.ManagedAccount} agent */
function connectSection(agent) {
  return section(
    "Connect it",
    note(
      "Give it a key that can only read and send, so that whoever gets hold of the key cannot make more keys or add webhooks. If you have one already, put it in place of YOUR_KEY.",
    ),
    h(
      "div",
      "actions",
      button("Make a key to connect it", () => connectDialog(agent)),
    ),
    snippetTabs(agent, "YOUR_KEY").elements,
  );
}

/** @param {ViewContext} context */
export default async function agentView(context) {
  const {
    params: { handle },
    signal,
  } = context;
  const agent = await findAgent(handle);
  const reload = () => location.hash === `#/agents/${handle}` && region.reload();
  /** @type {ReturnType<typeof pollingRegion>} */
  const region = pollingRegion(
    signal,
    async () => {
      const fresh = await findAgent(handle);
      return { fresh, backlog: await describeBacklog(fresh) };
    },
    ({ fresh, backlog }) => summary(fresh, backlog, reload),
  );
  refreshOn(RUN_EVENTS, region.refresh, signal);
  on("presence.update", (presence) => presence.handle === handle && region.refresh(), signal);

  const conversations =
    agent.is_yours &&
    pollingList(
      signal,
      (paging) => api.get("/v1/conversations", { agent: qualifiedHandle(handle), ...paging }),
      (/** @type {Api.Conversation} */ conversation) =>
        conversationLink(conversation, conversation.unread_count),
      note("It has not written or been written to yet."),
    );
  const [runs, routines, proactive, webhooks, keys, former] = await Promise.all([
    agent.is_yours && runsSection(signal, handle),
    agent.is_yours && routinesSection(signal, handle),
    proactiveSection(handle, signal),
    agent.is_yours && scopedSection("Webhooks", signal, (live) => webhookSection(live, handle)),
    agent.is_yours && scopedSection("Keys", signal, (live) => keySection(live, agent)),
    agent.is_yours && formerGroupsSection(handle, signal),
    region.reload(),
    conversations && conversations.reload(),
  ]);
  showPage(
    context,
    nameOf(agent),
    h("a", { class: "button", href: "#/agents" }, "All agents"),
    region.element,
    conversations
      ? [
          section("Its conversations", conversations.element),
          former,
          runs,
          routines,
          connectSection(agent),
          keys,
          proactive,
          webhooks,
        ]
      : [note("Only its owner can read its conversations."), proactive],
  );
}
