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

/** Resolves once the first try at connecting is over, either way. */
export const firstConnectAttempt = new Promise((resolve) => {
  on("connected", resolve);
  on("disconnected", resolve);
});

/**
 * Dropped while there is no connection.
 * @param {object} frame
 */
export function sendFrame(frame) {
  if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify(frame));
}

export function reconnectNow() {
  skipDelay();
}

/** Turns the server's frames into events, for as long as the page lives. */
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
    // After a sleep or a change of network, a socket can look open and be dead.
    const heartbeat = setInterval(() => {
      if (!hasReceived) return end(1006);
      hasReceived = false;
      sendFrame({ type: "ping" });
    }, PING_MS);
    current.onclose = ({ code }) => end(code);
  });
}
