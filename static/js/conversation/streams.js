import { api, ApiError, path } from "../core/api.js";
import { on } from "../core/events.js";
import { h } from "../lib/dom.js";
import { coalesced, every } from "../lib/tasks.js";
import { byline } from "./rows.js";

const ONLOOKER_REFRESH_MS = 1000;
const RETRY_MS = 3000;

/** The text of one message so far. Chunks may come twice, or ahead of the text that they follow. */
class Stream {
  text = new Text();
  next = 0;
  /** @type {Map<number, string>} */
  early = new Map();
  /**
   * Unknown while only chunks of it have come.
   * @type {Api.Message | undefined}
   */
  message;
  /**
   * Its place in the history, once it has been sent.
   * @type {number | undefined}
   */
  seq;

  /** @param {Api.Message} message */
  takeWhole(message) {
    const { next_index = 0, content } = message;
    if (!this.message || next_index > this.next) {
      [this.text.data, this.next] = [content.text ?? "", next_index];
    }
    this.message = message;
    this.#drain();
  }

  /** @param {Api.Delta} delta */
  takeChunk({ index, text }) {
    this.early.set(index, text);
    if (this.message) this.#drain();
  }

  #drain() {
    while (this.early.has(this.next)) this.text.appendData(this.early.get(this.next++) ?? "");
    for (const index of this.early.keys()) if (index < this.next) this.early.delete(index);
  }
}

/**
 * Plain text, since half of a Markdown construct would make the row jump about.
 * @param {Api.Message} message
 * @param {Text} text
 * @param {RowActions} actions
 */
function streamRow(message, text, actions) {
  return h(
    "article",
    { class: "message streaming", "data-audience": message.audience },
    byline(message, actions),
    h("span", "unseen", "Still being written:"),
    h("div", { class: "prose verbatim", dir: "auto" }, text),
  );
}

/**
 * Keeps the messages that are being written at the end of a timeline.
 * @param {Place} place
 * @param {import("./timeline.js").Timeline} timeline
 * @param {AbortSignal} signal
 */
export function followStreams({ conversation: { id }, isMember }, timeline, signal) {
  /** @type {Map<string, Stream>} */
  const streams = new Map();
  /**
   * An answer that was on its way must not bring these back.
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
  function take(messages) {
    for (const message of messages)
      if (!ended.has(message.id)) streamOf(message.id).takeWhole(message);
    timeline.draw();
  }

  const resync = coalesced(async () => {
    if (signal.aborted) return;
    const known = [...streams.keys()];
    try {
      /** @type {{ messages: Api.Message[] }} */
      const { messages } = await api.get(path`/v1/conversations/${id}/streams`);
      take(messages);
      const gone = known.filter((key) => !messages.some((message) => message.id === key));
      if (!gone.length) return;
      await timeline.catchUp();
      for (const key of gone) streams.delete(key);
      timeline.draw();
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      if (error.isPassing) setTimeout(resync, RETRY_MS);
    }
  });

  /** @param {Api.Delta} delta */
  function grow(delta) {
    if (delta.conversation_id !== id || ended.has(delta.message_id)) return;
    const stream = streamOf(delta.message_id);
    stream.takeChunk(delta);
    if (stream.early.size) resync();
  }

  /** @param {Api.Message} message */
  function end(message) {
    if (message.conversation_id !== id || message.state === "streaming") return;
    if (!message.streaming_state) return;
    ended.add(message.id);
    const stream = streams.get(message.id);
    // A sent one stays until the history has it, so that its row never blinks.
    if (stream && message.state === "sent") stream.seq = message.seq ?? undefined;
    else streams.delete(message.id);
    timeline.draw();
  }

  timeline.streamLines = (held) =>
    [...streams].flatMap(([key, { message, text, seq = Infinity }]) => {
      if (seq <= (held.at(-1)?.seq ?? 0) || held.some((one) => one.id === key)) streams.delete(key);
      if (!message || !streams.has(key)) return [];
      return { key: `stream ${key}`, draw: () => streamRow(message, text, timeline.actions) };
    });
  on("message.started", (message) => message.conversation_id === id && take([message]), signal);
  on("message.delta", grow, signal);
  on("message.new", end, signal);
  on("message.updated", end, signal);
  on("connected", resync, signal);
  // An owner gets no frames for its agents' conversations.
  if (!isMember) every(ONLOOKER_REFRESH_MS, resync, signal);
  resync();
}
