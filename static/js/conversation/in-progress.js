// Shows a conversation's work in progress: streams, runs, drafts and scheduled messages.

import { runStatusLines } from "./run-status.js";
import { showStreams } from "./streams.js";
import { unsentMessages } from "./unsent.js";

/**
 * Starts showing streams, and returns the elements that go above the composer.
 * @param {ConversationState} state
 * @param {import("./timeline.js").Timeline} timeline
 * @param {AbortSignal} signal
 */
export function showInProgress(state, timeline, signal) {
  if (signal.aborted) return [];
  const { id } = state.conversation;
  showStreams(state, timeline, signal);
  return [runStatusLines(id, signal), unsentMessages(id, signal)];
}
