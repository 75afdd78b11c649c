import { sleep } from "../lib/tasks.js";
import { api, ignoreApiError } from "./api.js";
import { emit, on } from "./events.js";
import { checkSession } from "./session.js";

const FIRST_DELAY_MS = 400;
const MAX_DELAY_MS = 10_000;
const PING_MS = 25_000;
const SESSION_ENDED_CODES = [4401, 4403];

/** @type {WebSocket | undefined} */
let socket;
let failures = 0;
let skipDelay = () => {};

/** Resolves when the first connection attempt succeeds or fails. */
export const firstConnectAttempt = new Promise((resolve) => {
  on("connected", resolve);
  on("disconnected", resolve);
});

/**
 * Sends a frame, or drops it if the socket is not open.
 * @param {object} frame
 */
export function sendFrame(frame) {
  if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify(frame));
}

export function reconnectNow() {
  skipDelay();
}

/** Emits each socket frame as an event, and reconnects whenever the socket closes. */
export async function keepConnected() {
  addEventListener("online", reconnectNow);
  document.addEventListener("visibilitychange", reconnectNow);
  for (;;) {
    const code = await api
      .post("/v1/ws/ticket")
      .then(({ ticket }) => listen(ticket), ignoreApiError);
    if (code && SESSION_ENDED_CODES.includes(code)) await checkSession();
    emit("disconnected");
    const delay = Math.min(FIRST_DELAY_MS * 2 ** failures++, MAX_DELAY_MS);
    await new Promise((resolve) => {
      skipDelay = () => resolve(null);
      sleep(delay * (0.5 + Math.random() / 2)).then(resolve);
    });
  }
}

/** @param {string} ticket @returns {Promise<number>} The close code. */
function listen(ticket) {
  const current = new WebSocket(`${location.origin.replace("http", "ws")}/v1/ws?ticket=${ticket}`);
  socket = current;
  let hasReceived = true;
  current.onmessage = ({ data }) => {
    hasReceived = true;
    const { type, payload } = JSON.parse(data);
    if (type === "hello.ok") {
      failures = 0;
      return emit("connected");
    }
    if (type === "message.new") sendFrame({ type: "ack", message_id: payload.id });
    emit(type, payload);
  };
  return new Promise((resolve) => {
    const end = (/** @type {number} */ code) => {
      clearInterval(heartbeat);
      current.close();
      resolve(code);
    };
    // After system sleep or a network change, a dead socket can still appear open.
    const heartbeat = setInterval(() => {
      if (!hasReceived) return end(1006);
      hasReceived = false;
      sendFrame({ type: "ping" });
    }, PING_MS);
    current.onclose = ({ code }) => end(code);
  });
}
