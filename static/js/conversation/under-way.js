// What a conversation has besides its history: streams, runs, drafts and scheduled messages.

import { heldMessages } from "./held.js";
import { followStreams } from "./streams.js";
import { workingHints } from "./working.js";

/**
 * Returns what belongs above the composer.
 * @param {Place} place
 * @param {import("./timeline.js").Timeline} timeline
 * @param {AbortSignal} signal
 */
export function showUnderWay(place, timeline, signal) {
  if (signal.aborted) return [];
  const { id } = place.conversation;
  followStreams(place, timeline, signal);
  return [workingHints(id, signal), heldMessages(id, signal)];
}
