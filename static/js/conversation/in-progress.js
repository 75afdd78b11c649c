// Shows a conversation's work in progress: streams, runs, drafts and scheduled messages.

import { loadStyles } from "../lib/styles.js";
import { showRuns } from "./runs.js";
import { showStreams } from "./streams.js";
import { unsentMessages } from "./unsent.js";

await loadStyles("run-status", "steps");

/**
 * Starts showing streams and runs, and returns the elements that go above the composer.
 * @param {ConversationState} state
 * @param {import("./timeline.js").Timeline} timeline
 * @param {AbortSignal} signal
 */
export function showInProgress(state, timeline, signal) {
  if (signal.aborted) return [];
  const { id } = state.conversation;
  showStreams(state, timeline, signal);
  return [showRuns(state, timeline, signal), unsentMessages(id, signal)];
}
