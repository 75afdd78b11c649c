import { api, ignoreApiError, path } from "../core/api.js";
import { on } from "../core/events.js";
import { every } from "../lib/tasks.js";

const REFRESH_EVENTS = /** @type {const} */ ([
  "message.started",
  "message.delta",
  "message.updated",
  "draft.proposed",
  "run.activity",
  "run.requested",
  "run.updated",
]);

/**
 * Calls `onFound` once, when the conversation first has a stream, run or unsent message. Many never
 * do, so the code that shows them is loaded only then.
 * @param {ConversationState} place
 * @param {() => unknown} onFound
 * @param {AbortSignal} viewSignal
 */
export function watchForInProgress({ conversation: { id }, isMember }, onFound, viewSignal) {
  const done = new AbortController();
  const signal = AbortSignal.any([viewSignal, done.signal]);
  const found = () => signal.aborted || (done.abort(), onFound());
  /** @param {string} route */
  const check = (route, query = {}) =>
    api
      .get(route, query)
      .then(({ messages, runs }) => (messages ?? runs).length && found(), ignoreApiError);
  const checkStreamsAndRuns = () => {
    check(path`/v1/conversations/${id}/streams`);
    check(path`/v1/conversations/${id}/runs`);
  };
  const checkAll = () => {
    checkStreamsAndRuns();
    for (const list of ["drafts", "scheduled"])
      check(`/v1/${list}`, { conversation_id: id, limit: 1 });
  };
  for (const eventName of REFRESH_EVENTS)
    on(eventName, (frame) => frame.conversation_id === id && found(), signal);
  on("connected", checkAll, signal);
  if (!isMember) every(2000, checkStreamsAndRuns, signal);
  checkAll();
}
