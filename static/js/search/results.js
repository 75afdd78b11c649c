import { displayedSender } from "../conversation/rows.js";
import { api, ApiError } from "../core/api.js";
import { me } from "../core/session.js";
import { h, setChildren } from "../lib/dom.js";
import { fullTime, plainText, plural } from "../lib/format.js";
import { avatar } from "../ui/avatar.js";
import { button, tag } from "../ui/controls.js";
import { note, rows } from "../ui/page.js";
import { nameAndHandle } from "../ui/person.js";
import { emptyState } from "../ui/view-parts.js";

const FIRST_PAGE_SIZE = 25;
// The API's maximum. Search has no paging.
const MAX_HITS = 100;
const SEARCH_HINT = "A message must have every word, whole. Put a phrase in quotes.";

/** @typedef {import("./conversation-lookup.js").ConversationSummary} ConversationSummary */

/** @param {Api.SearchHit} hit @param {ConversationSummary} conversationSummary */
function where({ sender }, { title, isMember, peer }) {
  if (!peer) return ["in ", h("bdi", "", title)];
  if (!isMember) return ["between ", h("bdi", "", title)];
  return sender === peer ? "to you" : ["to ", h("bdi", "", title)];
}

/** @param {Api.SearchHit} hit @param {ConversationSummary} conversationSummary */
function hitLink(hit, conversationSummary) {
  const { id, conversation_id, created_at, snippet_parts } = hit;
  const isThirdParty = me.customer && hit.email?.third_party;
  // A persona has no profile.
  /** @type {Api.Participant} */
  const sender = isThirdParty
    ? { ...displayedSender(hit), kind: "human" }
    : (hit.sender_profile ?? { ...hit.context.sender, kind: "agent" });
  const snippet = snippet_parts.map(({ text, is_match }) =>
    is_match ? h("mark", "", text) : plainText(text),
  );
  return h(
    "a",
    { class: "hit", href: `#/c/${conversation_id}/${id}` },
    avatar(sender),
    h(
      "span",
      "hit-byline",
      h("span", "truncate", nameAndHandle(sender)),
      h("span", "detail truncate", where(hit, conversationSummary)),
      isThirdParty && tag("Not written by you", "danger"),
      !conversationSummary.isMember && tag("read-only"),
      h("time", { datetime: created_at }, fullTime(created_at)),
    ),
    h("span", { class: "snippet", dir: "auto" }, snippet),
  );
}

/**
 * @param {(id: string) => Promise<ConversationSummary>} findConversation
 * @param {AbortSignal} signal
 */
export function searchResults(findConversation, signal) {
  const status = h("div", { role: "status" });
  const list = h("div", "stack hits");
  let latest = 0;

  /** @param {string} q @param {string | undefined} conversation_id @param {number} limit */
  async function find(q, conversation_id, limit) {
    /** @type {{ messages: Api.SearchHit[] }} */
    const { messages } = await api.get("/v1/messages/search", {
      q,
      limit,
      include: "sender",
      ...(conversation_id && { conversation_id }),
    });
    const ids = [...new Set(messages.map((hit) => hit.conversation_id))];
    const summaries = await Promise.all(ids.map(findConversation));
    return messages.map((hit) => hitLink(hit, summaries[ids.indexOf(hit.conversation_id)]));
  }

  /** @param {string} query @param {string} [conversationId] */
  async function show(query, conversationId, limit = FIRST_PAGE_SIZE) {
    const requestNumber = ++latest;
    /** @param {Child} summary @param {...Child} body */
    const draw = (summary, ...body) => {
      if (requestNumber !== latest || signal.aborted) return;
      setChildren(status, summary);
      setChildren(list, body);
    };
    if (!query) return draw(note(`Finds text, data and the names of files. ${SEARCH_HINT}`));
    try {
      const hits = await find(query, conversationId, limit);
      if (!hits.length) return draw(emptyState("No messages match", SEARCH_HINT));
      if (hits.length < limit) return draw(note(plural(hits.length, "message")), rows(hits));
      const more =
        limit < MAX_HITS
          ? button("Show more", () => show(query, conversationId, MAX_HITS))
          : note("Add a word to reach older ones.");
      draw(note(`The newest ${limit} messages that match`), rows(hits), more);
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      const retry = button("Try again", () => show(query, conversationId, limit));
      draw(
        error.code === "NOT_FOUND"
          ? emptyState("Search is off", [
              "This server runs with ",
              h("code", "", "--search off"),
              ".",
            ])
          : emptyState("The search failed", error.message, retry),
      );
    }
  }

  return { element: h("div", "stack", status, list), show };
}
