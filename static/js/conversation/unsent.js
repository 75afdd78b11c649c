import { api, ignoreApiError, path } from "../core/api.js";
import { on } from "../core/events.js";
import { me } from "../core/session.js";
import { h, keyedList } from "../lib/dom.js";
import { excerpt } from "../lib/format.js";
import { coalesced } from "../lib/tasks.js";
import { button, tag } from "../ui/controls.js";
import { confirmDialog } from "../ui/dialog.js";
import { audienceTag } from "./annotations.js";
import { dueTime } from "./schedule.js";

const REFRESH_EVENTS = /** @type {const} */ ([
  "message.updated",
  "draft.proposed",
  "draft.resolved",
]);

/** @param {Api.Message} message @param {() => unknown} reload */
function unsentRow(message, reload) {
  const { id, sender, state, scheduled_at = "", content } = message;
  const isDraft = state === "draft";
  const cancel = () =>
    confirmDialog("Discard this message?", content.text ?? excerpt(message), "Discard", () =>
      api.post(path`/v1/messages/${id}/cancel`).finally(reload),
    );
  return h(
    "li",
    "",
    isDraft ? tag("Draft", "accent") : tag(`Scheduled for ${dueTime(new Date(scheduled_at))}`),
    audienceTag({ ...message, persona: undefined }),
    h(
      "bdi",
      "truncate",
      sender !== me.handle && h("span", "name", `${sender}: `),
      excerpt(message),
    ),
    isDraft
      ? h("a", { class: "button", href: path`#/approvals/${id}` }, "Review")
      : button("Cancel", cancel),
  );
}

/**
 * Lists a conversation's drafts and scheduled messages.
 * @param {string} id
 * @param {AbortSignal} signal
 */
export function unsentMessages(id, signal) {
  const element = h("ul", { class: "unsent", "aria-label": "Not sent yet" });
  const draw = keyedList(element);
  /** @type {() => Promise<unknown>} */
  const refresh = coalesced(async () => {
    if (signal.aborted) return;
    /** @type {{ messages: Api.Message[] }[] | void} */
    const lists = await Promise.all(
      ["/v1/drafts", "/v1/scheduled"].map((route) => api.get(route, { conversation_id: id })),
    ).catch(ignoreApiError);
    if (!lists) return;
    draw(
      lists
        .flatMap(({ messages }) => messages)
        .map((message) => ({
          key: message.id,
          version: `${message.state} ${message.version}`,
          draw: () => unsentRow(message, refresh),
        })),
    );
  });
  for (const eventName of REFRESH_EVENTS)
    on(eventName, (frame) => frame.conversation_id === id && refresh(), signal);
  on("connected", refresh, signal);
  refresh();
  return element;
}
