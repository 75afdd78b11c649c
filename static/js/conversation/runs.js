// Keeps track of the runs that are under way or have failed in a conversation.

import { api, ApiError, path } from "../core/api.js";
import { on } from "../core/events.js";
import { coalesced, every, sleep } from "../lib/tasks.js";
import { runMarks } from "./run-marks.js";
import { runStatusLines } from "./run-status.js";

// A worker that is waiting claims a run within this time, so the run never flashes as queued.
const DEBOUNCE_MS = 100;
const OWNER_POLL_MS = 2000;
const RETRY_MS = 3000;
const REFRESH_EVENTS = /** @type {const} */ (["run.activity", "run.requested", "run.updated"]);

/**
 * Marks queued and failed runs in the timeline, and returns the lines that go above the composer.
 * @param {ConversationState} place
 * @param {import("./timeline.js").Timeline} timeline
 * @param {AbortSignal} signal
 */
export function showRuns({ conversation: { id }, isMember }, timeline, signal) {
  let isFetching = false;

  /** @type {() => Promise<unknown>} */
  const refresh = coalesced(async () => {
    if (signal.aborted) return;
    isFetching = true;
    try {
      /** @type {{ runs: Api.RunProgress[] }} */
      const { runs } = await api.get(path`/v1/conversations/${id}/runs`);
      if (signal.aborted) return;
      lines.draw(runs);
      timeline.itemsUnder = runMarks(runs, refresh);
      timeline.draw();
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      if (error.isTransient) setTimeout(refreshSoon, RETRY_MS);
    } finally {
      isFetching = false;
    }
  });
  const refreshSoon = coalesced(() => sleep(DEBOUNCE_MS).then(refresh));
  const lines = runStatusLines(refresh, signal);

  /** @param {Events["run.step"]} frame */
  function handleStep(frame) {
    if (frame.conversation_id !== id) return;
    const isShown = lines.showStep(frame);
    // A response that is on its way may name an older step.
    if (!isShown || isFetching) refreshSoon();
  }

  for (const eventName of REFRESH_EVENTS)
    on(eventName, (frame) => frame.conversation_id === id && refreshSoon(), signal);
  on("run.step", handleStep, signal);
  on("connected", refresh, signal);
  // An owner who is looking on gets no frames for the runs of other people's agents.
  if (!isMember) every(OWNER_POLL_MS, refresh, signal);
  refreshSoon();
  return lines.element;
}
