import { on } from "../core/events.js";
import { sendFrame } from "../core/socket.js";
import { h } from "../lib/dom.js";

const REPEAT_MS = 3000;
// A client that disconnects never sends `typing.stop`.
const TYPING_TIMEOUT_MS = 10_000;

/** @param {string} id @param {AbortSignal} signal */
export function typingIndicator(id, signal) {
  const element = h("div", "typing truncate");
  /**
   * Expiry timers, by the handle of who is typing.
   * @type {Map<string, number>}
   */
  const timers = new Map();

  /** @param {{ conversation_id: string, sender: string }} frame @param {boolean} isTyping */
  function update(frame, isTyping) {
    if (frame.conversation_id !== id) return;
    clearTimeout(timers.get(frame.sender));
    if (isTyping)
      timers.set(
        frame.sender,
        setTimeout(() => update(frame, false), TYPING_TIMEOUT_MS),
      );
    else timers.delete(frame.sender);
    const names = [...timers.keys()];
    const who = names.length > 2 ? `${names.length} members` : names.join(" and ");
    element.textContent = who && `${who} ${names.length > 1 ? "are" : "is"} typing…`;
  }

  on("typing.start", (frame) => update(frame, true), signal);
  on("typing.stop", (frame) => update(frame, false), signal);
  on("message.new", (message) => update(message, false), signal);
  return element;
}

/**
 * Returns a function to call on each edit. It sends throttled typing frames.
 * @param {string} id
 */
export function typingReporter(id) {
  let reportedAt = 0;
  return (/** @type {boolean} */ isTyping) => {
    if (isTyping ? Date.now() - reportedAt < REPEAT_MS : !reportedAt) return;
    reportedAt = isTyping ? Date.now() : 0;
    sendFrame({
      type: isTyping ? "typing.start" : "typing.stop",
      payload: { conversation_id: id },
    });
  };
}
