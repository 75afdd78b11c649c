import { coalesced, sleep } from "../lib/tasks.js";
import { on } from "./events.js";

const THROTTLE_MS = 250;

/**
 * Calls `refresh` after any of these events, throttled.
 * @param {(keyof Events)[]} names
 * @param {() => unknown} refresh
 * @param {AbortSignal} signal
 */
export function refreshOn(names, refresh, signal) {
  const throttled = coalesced(async () => {
    if (!signal.aborted) await refresh();
    await sleep(THROTTLE_MS);
  });
  for (const name of names) on(name, throttled, signal);
}
