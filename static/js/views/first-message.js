// The view for writing a first message. A direct conversation does not exist until it is sent.

import { Composer, composerStates } from "../conversation/composer.js";
import { outgoingItem } from "../conversation/rows.js";
import { api, path, qualifiedHandle } from "../core/api.js";
import { conversations } from "../core/conversations.js";
import { on } from "../core/events.js";
import { outgoingTo } from "../core/outbox.js";
import { trackPresence } from "../core/presence.js";
import { redirect } from "../core/router.js";
import { h, keyedList } from "../lib/dom.js";
import { nameOf } from "../lib/format.js";
import { liveAvatar } from "../ui/avatar.js";
import { emptyState, heading, viewHeader } from "../ui/view-parts.js";

/** @param {ViewContext} context */
export default async function firstMessageView({ params, signal, show }) {
  const target = `@${params.handle}`;
  const find = () =>
    conversations.find(({ participants }) => participants[0]?.handle === params.handle);
  const existing = find();
  if (existing) return redirect(`#/c/${existing.id}`);

  /** @type {Api.Profile} */
  const peer = await api.get(path`/v1/agents/${qualifiedHandle(params.handle)}`);
  const name = nameOf(peer);
  const list = h("div", "message-list");
  const drawList = keyedList(list);
  const draw = () => drawList(outgoingTo(target).map(outgoingItem));
  const composer = new Composer({ target, label: `Message ${name}`, getMembers: () => [peer] });
  const view = h(
    "section",
    "view",
    viewHeader(liveAvatar(peer), heading(name)),
    h(
      "div",
      "timeline",
      emptyState(
        `Write to ${peer.handle}`,
        peer.description ?? "Your message waits until it is collected.",
      ),
      list,
    ),
    h("div", "conversation-footer", composer.element),
  );

  /** @param {string} id */
  function continueIn(id) {
    const composed = composerStates.get(target);
    if (composed) composerStates.set(id, composed);
    composerStates.delete(target);
    redirect(`#/c/${id}`);
  }

  on("outbox", draw, signal);
  on("sent", (sent) => sent.target === target && continueIn(sent.message.conversation_id), signal);
  on(
    "conversations",
    () => {
      const created = find();
      if (created && !outgoingTo(target).length) continueIn(created.id);
    },
    signal,
  );
  trackPresence([peer.handle]);
  composer.acceptDropsOn(view);
  draw();
  show(view, name);
}
