import { api, ApiError, path } from "../core/api.js";
import { on } from "../core/events.js";
import { h } from "../lib/dom.js";
import { coalesced, every } from "../lib/tasks.js";
import { byline } from "./rows.js";

const OWNER_POLL_MS = 1000;
const RETRY_MS = 3000;

/** The text of one streaming message. Chunks may arrive twice or out of order. */
class Stream {
  text = new Text();
  next = 0;
  /** @type {Map<number, string>} */
  buffered = new Map();
  /**
   * Undefined until the message itself arrives, which can be after its first chunks.
   * @type {Api.Message | undefined}
   */
  message;
  /**
   * The message's `seq`, once it has been sent.
   * @type {number | undefined}
   */
  seq;

  /** @param {Api.Message} message */
  applySnapshot(message) {
    const { next_index = 0, content } = message;
    if (!this.message || next_index > this.next) {
      [this.text.data, this.next] = [content.text ?? "", next_index];
    }
    this.message = message;
    this.#drain();
  }

  /** @param {Api.Delta} delta */
  applyChunk({ index, text }) {
    this.buffered.set(index, text);
    if (this.message) this.#drain();
  }

  #drain() {
    while (this.buffered.has(this.next)) this.text.appendData(this.buffered.get(this.next++) ?? "");
    for (const index of this.buffered.keys()) if (index < this.next) this.buffered.delete(index);
  }
}

/**
 * Renders plain text, because incomplete Markdown would make the row's layout jump.
 * @param {Api.Message} message
 * @param {Text} text
 * @param {RowActions} actions
 */
function streamRow(message, text, actions) {
  return h(
    "article",
    { class: "message streaming", "data-audience": message.audience },
    byline(message, actions),
    h("span", "visually-hidden", "Still being written:"),
    h("div", { class: "prose verbatim", dir: "auto" }, text),
  );
}

/**
 * Shows streaming messages at the end of a timeline and keeps them up to date.
 * @param {ConversationState} place
 * @param {import("./timeline.js").Timeline} timeline
 * @param {AbortSignal} signal
 */
export function showStreams({ conversation: { id }, isMember }, timeline, signal) {
  /** @type {Map<string, Stream>} */
  const streams = new Map();
  /**
   * Ids of finished streams, so that a late response cannot show them again.
   * @type {Set<string>}
   */
  const ended = new Set();

  /** @param {string} key */
  function streamOf(key) {
    const stream = streams.get(key) ?? new Stream();
    streams.set(key, stream);
    return stream;
  }

  /** @param {Api.Message[]} messages */
  function applySnapshots(messages) {
    for (const message of messages)
      if (!ended.has(message.id)) streamOf(message.id).applySnapshot(message);
    timeline.draw();
  }

  const resync = coalesced(async () => {
    if (signal.aborted) return;
    const known = [...streams.keys()];
    try {
      /** @type {{ messages: Api.Message[] }} */
      const { messages } = await api.get(path`/v1/conversations/${id}/streams`);
      applySnapshots(messages);
      const gone = known.filter((key) => !messages.some((message) => message.id === key));
      if (!gone.length) return;
      await timeline.catchUp();
      for (const key of gone) streams.delete(key);
      timeline.draw();
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      if (error.isTransient) setTimeout(resync, RETRY_MS);
    }
  });

  /** @param {Api.Delta} delta */
  function handleDelta(delta) {
    if (delta.conversation_id !== id || ended.has(delta.message_id)) return;
    const stream = streamOf(delta.message_id);
    stream.applyChunk(delta);
    if (stream.buffered.size) resync();
  }

  /** @param {Api.Message} message */
  function handleEnd(message) {
    if (message.conversation_id !== id || message.state === "streaming") return;
    if (!message.streaming_state) return;
    ended.add(message.id);
    const stream = streams.get(message.id);
    // Keep a sent stream until the history has its message, so that the row does not flicker.
    if (stream && message.state === "sent") stream.seq = message.seq ?? undefined;
    else streams.delete(message.id);
    timeline.draw();
  }

  timeline.streamItems = (loaded) =>
    [...streams].flatMap(([key, { message, text, seq = Infinity }]) => {
      if (seq <= (loaded.at(-1)?.seq ?? 0) || loaded.some((one) => one.id === key))
        streams.delete(key);
      if (!message || !streams.has(key)) return [];
      return { key: `stream ${key}`, draw: () => streamRow(message, text, timeline.actions) };
    });
  on(
    "message.started",
    (message) => message.conversation_id === id && applySnapshots([message]),
    signal,
  );
  on("message.delta", handleDelta, signal);
  on("message.new", handleEnd, signal);
  on("message.updated", handleEnd, signal);
  on("connected", resync, signal);
  // An owner gets no socket frames for its agents' conversations, so poll.
  if (!isMember) every(OWNER_POLL_MS, resync, signal);
  resync();
}
