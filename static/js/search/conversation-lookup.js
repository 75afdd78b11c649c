import { conversationTitle } from "../conversation/header.js";
import { api, path } from "../core/api.js";
import { conversations } from "../core/conversations.js";
import { me } from "../core/session.js";

/** @typedef {{ title: string, isMember: boolean, peer?: string }} ConversationSummary */

/** Returns a function that looks up a conversation's title and peer, and caches the result. */
export function conversationLookup() {
  const known = new Map(conversations.map((one) => [one.id, one]));
  /** @param {string} id @returns {Promise<ConversationSummary>} */
  return async (id) => {
    /** @type {Api.Conversation} */
    const conversation = known.get(id) ?? (await api.get(path`/v1/conversations/${id}`));
    known.set(id, conversation);
    const isMember = conversation.seat === me.handle;
    return {
      title: conversationTitle({ conversation, isMember }),
      isMember,
      peer: conversation.participants[0]?.handle,
    };
  };
}
