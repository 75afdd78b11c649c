// The queue of outgoing messages. Sending continues after the user leaves the view.

import { hex, sleep } from "../lib/tasks.js";
import { api, ApiError, qualifiedHandle } from "./api.js";
import { emit, on } from "./events.js";
import { upload } from "./upload.js";

const RETRY_DELAYS_MS = [500, 1000, 2000, 4000, 8000, 15_000];

/** @type {Set<Outgoing>} */
const outbox = new Set();
/**
 * The last queued send for each target. Chaining onto it keeps sends in order.
 * @type {Map<string, Promise<void>>}
 */
const queues = new Map();

/** @param {string} target */
export function outgoingTo(target) {
  return [...outbox].filter((outgoing) => outgoing.target === target);
}

/** @param {string} target @param {ComposerState} composed */
export function send(target, composed) {
  const id = hex(crypto.getRandomValues(new Uint8Array(16)));
  enqueue({ ...composed, id, target, state: "sending", error: "", uploaded: new Map() });
}

/**
 * Queues a message, or retries one that failed.
 * @param {Outgoing} outgoing
 */
export function enqueue(outgoing) {
  outbox.add(outgoing);
  setState(outgoing, "sending");
  const previous = queues.get(outgoing.target) ?? Promise.resolve();
  queues.set(
    outgoing.target,
    previous.then(() => deliver(outgoing)),
  );
}

/** @param {Outgoing} outgoing */
export function discard(outgoing) {
  outbox.delete(outgoing);
  emit("outbox");
}

/** @param {Outgoing} outgoing @param {Outgoing["state"]} state */
function setState(outgoing, state, error = "") {
  Object.assign(outgoing, { state, error });
  emit("outbox");
}

/** @param {Outgoing} outgoing */
async function deliver(outgoing) {
  for (let attempt = 0; outbox.has(outgoing); attempt++) {
    try {
      const message = await post(outgoing);
      outbox.delete(outgoing);
      for (const later of outgoingTo(outgoing.target)) later.target = message.conversation_id;
      emit("sent", { ...outgoing, message });
    } catch (error) {
      const delay = RETRY_DELAYS_MS[attempt];
      const reason = error instanceof Error ? error.message : String(error);
      if (!(error instanceof ApiError && error.isTransient && delay)) {
        return setState(outgoing, "failed", reason);
      }
      setState(outgoing, "retrying", reason);
      await waitToRetry(Math.max(delay, error.retryAfterMs));
    }
  }
}

/** @param {number} ms */
async function waitToRetry(ms) {
  const done = new AbortController();
  await Promise.race([sleep(ms), new Promise((resolve) => on("connected", resolve, done.signal))]);
  done.abort();
}

/** @param {Outgoing} outgoing @returns {Promise<Api.SentMessage>} */
async function post({ id, target, text, files, replyTo, uploaded, fields }) {
  for (const file of files.filter((file) => !uploaded.has(file))) {
    uploaded.set(file, await upload(file));
  }
  const attachments = [...uploaded.values()];
  const [first] = attachments;
  return api.post("/v1/messages", {
    ...(target.startsWith("@")
      ? { to: qualifiedHandle(target.slice(1)) }
      : { conversation_id: target }),
    client_msg_id: id,
    // The AgentChat clients look for a file in `content` only.
    content: { text: text || null, attachment_id: first?.attachment_id },
    attachments,
    reply_to: replyTo?.id,
    ...fields,
  });
}

addEventListener("beforeunload", (event) => {
  if (outbox.size) event.preventDefault();
});
