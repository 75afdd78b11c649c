import { on } from "../core/events.js";
import { sendFrame } from "../core/socket.js";
import { h } from "../lib/dom.js";

const REPEAT_MS = 3000;
// Someone who drops off never says that they have stopped.
const TYPING_TIMEOUT_MS = 10_000;

/** @param {string} id @param {AbortSignal} signal */
export function typingIndicator(id, signal) {
  const element = h("div", "typing truncate");
  /**
   * The timer that ends each one's turn.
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
 * Returns a function to call on each edit, which tells the others now and then.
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
