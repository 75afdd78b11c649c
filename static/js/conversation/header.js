import { on } from "../core/events.js";
import { describePresence, presenceOf, trackPresence } from "../core/presence.js";
import { navigate } from "../core/router.js";
import { me } from "../core/session.js";
import { h, setChildren } from "../lib/dom.js";
import { plural, resourceName, titleOf } from "../lib/format.js";
import { conversationAvatar } from "../ui/avatar.js";
import { iconButton, menuButton, tag } from "../ui/controls.js";
import { openProfile } from "../ui/person.js";
import { heading, viewHeader } from "../ui/view-parts.js";

/** @param {Pick<ConversationState, "conversation" | "isMember">} state */
export function conversationTitle({ conversation, isMember }) {
  const { type, seat } = conversation;
  return isMember || type === "group"
    ? titleOf(conversation)
    : `${seat} and ${titleOf(conversation)}`;
}

/** @param {ConversationState} state */
function subtitle({ conversation, members }) {
  const { participants, topic } = conversation;
  const [peer] = participants;
  const about = peer
    ? [peer.display_name && peer.handle, describePresence(presenceOf(peer.handle))]
    : [!me.customer && plural(members.length, "member")];
  return [...about, topic && resourceName(topic)].filter(Boolean).join(" · ");
}

/**
 * @param {() => ConversationState} getState
 * @param {() => unknown} reload
 * @param {AbortSignal} signal
 */
export function conversationHeader(getState, reload, signal) {
  const { conversation, isMember } = getState();
  const [peer] = conversation.participants;
  const [picture, indicators] = [h("span"), h("span", "indicators")];
  const title = heading("");
  const detail = h("p", "detail truncate");
  const openGroup = async () => (await import("../dialogs/group.js")).groupSheet(conversation.id);
  const getMenu = async () =>
    (await import("./conversation-actions.js")).conversationMenu(getState().conversation, reload);
  const element = viewHeader(
    picture,
    h("div", "view-title", title, detail),
    indicators,
    iconButton("search", "Search this conversation", () => navigate(`#/search/${conversation.id}`)),
    peer
      ? iconButton("info", "Profile", () => openProfile(peer.handle))
      : !me.customer && iconButton("people", "Members", openGroup),
    (isMember || me.is_admin) && !me.customer && menuButton("Conversation actions", getMenu),
  );

  function draw() {
    const state = getState();
    const { is_muted, is_archived, legal_hold } = state.conversation;
    title.textContent = conversationTitle(state);
    detail.textContent = subtitle(state);
    setChildren(picture, conversationAvatar(state.conversation));
    setChildren(
      indicators,
      is_muted && tag("Muted"),
      is_archived && tag("Archived"),
      legal_hold === "held" && tag("Legal hold", "warning"),
    );
  }

  if (peer) trackPresence([peer.handle]);
  on("presence", () => (detail.textContent = subtitle(getState())), signal);
  return { element, draw };
}
