// Messages on their way out. They outlive the view that they were written in.

import { hex, sleep } from "../lib/tasks.js";
import { address, api, ApiError } from "./api.js";
import { emit, on } from "./events.js";
import { upload } from "./upload.js";

const RETRY_DELAYS_MS = [500, 1000, 2000, 4000, 8000, 15_000];

/** @type {Set<Outgoing>} */
const outbox = new Set();
/**
 * The last send in line for each place, which keeps them in order.
 * @type {Map<string, Promise<void>>}
 */
const lines = new Map();

/** @param {string} place */
export function outgoingTo(place) {
  return [...outbox].filter((outgoing) => outgoing.place === place);
}

/** @param {string} place @param {Draft} draft */
export function send(place, draft) {
  const id = hex(crypto.getRandomValues(new Uint8Array(16)));
  enqueue({ ...draft, id, place, state: "sending", error: "", uploaded: new Map() });
}

/**
 * Also for another try after a failure.
 * @param {Outgoing} outgoing
 */
export function enqueue(outgoing) {
  outbox.add(outgoing);
  setState(outgoing, "sending");
  const ahead = lines.get(outgoing.place) ?? Promise.resolve();
  lines.set(
    outgoing.place,
    ahead.then(() => deliver(outgoing)),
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
      for (const later of outgoingTo(outgoing.place)) later.place = message.conversation_id;
      emit("sent", { ...outgoing, message });
    } catch (error) {
      const delay = RETRY_DELAYS_MS[attempt];
      const reason = error instanceof Error ? error.message : String(error);
      if (!(error instanceof ApiError && error.isPassing && delay)) {
        return setState(outgoing, "failed", reason);
      }
      setState(outgoing, "retrying", reason);
      await waitToRetry(Math.max(delay, error.retryAfterMs));
    }
  }
}

/** @param {number} ms */
async function waitToRetry(ms) {
  const over = new AbortController();
  await Promise.race([sleep(ms), new Promise((resolve) => on("connected", resolve, over.signal))]);
  over.abort();
}

/** @param {Outgoing} outgoing @returns {Promise<Api.SentMessage>} */
async function post({ id, place, text, files, replyTo, uploaded, fields }) {
  for (const file of files.filter((file) => !uploaded.has(file))) {
    uploaded.set(file, await upload(file));
  }
  const attachments = [...uploaded.values()];
  const [first] = attachments;
  return api.post("/v1/messages", {
    ...(place.startsWith("@") ? { to: address(place.slice(1)) } : { conversation_id: place }),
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
