import { writerOf } from "../conversation/rows.js";
import { api, ApiError } from "../core/api.js";
import { me } from "../core/session.js";
import { fill, h } from "../lib/dom.js";
import { fullTime, plainText, plural } from "../lib/format.js";
import { avatar } from "../ui/avatar.js";
import { button, tag } from "../ui/controls.js";
import { emptyState } from "../ui/frame.js";
import { note, rows } from "../ui/page.js";
import { nameAndHandle } from "../ui/person.js";

const FIRST_PAGE = 25;
// The API gives no more, and has no next page.
const MOST_HITS = 100;
const ADVICE = "A message must have every word, whole. Put a phrase in quotes.";

/** @typedef {import("./places.js").Place} Place */

/** @param {Api.SearchHit} hit @param {Place} place */
function where({ sender }, { title, isMember, peer }) {
  if (!peer) return ["in ", h("bdi", "", title)];
  if (!isMember) return ["between ", h("bdi", "", title)];
  return sender === peer ? "to you" : ["to ", h("bdi", "", title)];
}

/** @param {Api.SearchHit} hit @param {Place} place */
function hitLink(hit, place) {
  const { id, conversation_id, created_at, snippet_parts } = hit;
  const isThirdParty = me.customer && hit.email?.third_party;
  // A persona has no profile.
  /** @type {Api.Participant} */
  const sender = isThirdParty
    ? { ...writerOf(hit), kind: "human" }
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
      h("span", "clipped", nameAndHandle(sender)),
      h("span", "detail clipped", where(hit, place)),
      isThirdParty && tag("Not written by you", "danger"),
      !place.isMember && tag("read-only"),
      h("time", { datetime: created_at }, fullTime(created_at)),
    ),
    h("span", { class: "snippet", dir: "auto" }, snippet),
  );
}

/** @param {(id: string) => Promise<Place>} findPlace @param {AbortSignal} signal */
export function searchResults(findPlace, signal) {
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
    const places = await Promise.all(ids.map(findPlace));
    return messages.map((hit) => hitLink(hit, places[ids.indexOf(hit.conversation_id)]));
  }

  /** @param {string} query @param {string} [conversationId] */
  async function show(query, conversationId, limit = FIRST_PAGE) {
    const turn = ++latest;
    /** @param {Child} summary @param {...Child} body */
    const draw = (summary, ...body) => {
      if (turn !== latest || signal.aborted) return;
      fill(status, summary);
      fill(list, body);
    };
    if (!query) return draw(note(`Finds text, data and the names of files. ${ADVICE}`));
    try {
      const hits = await find(query, conversationId, limit);
      if (!hits.length) return draw(emptyState("No messages match", ADVICE));
      if (hits.length < limit) return draw(note(plural(hits.length, "message")), rows(hits));
      const more =
        limit < MOST_HITS
          ? button("Show more", () => show(query, conversationId, MOST_HITS))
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
