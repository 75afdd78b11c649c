/**
 * Wraps `task` so that runs never overlap. All calls made during a run share one further run, so a
 * burst of events causes few requests.
 * @param {() => Promise<unknown>} task
 */
export function coalesced(task) {
  /** @type {Promise<unknown>} */
  let last = Promise.resolve();
  let isWaiting = false;
  const run = () => {
    isWaiting = false;
    return task();
  };
  return () => {
    if (!isWaiting) last = last.then(run, run);
    isWaiting = true;
    return last;
  };
}

/** @param {number} ms @returns {Promise<void>} */
export function sleep(ms) {
  return new Promise((resolve) => setTimeout(resolve, ms));
}

/**
 * Repeats `task` while the tab is visible.
 * @param {number} ms
 * @param {() => unknown} task
 * @param {AbortSignal} [signal]
 */
export function every(ms, task, signal) {
  if (signal?.aborted) return;
  const timer = setInterval(() => document.hidden || task(), ms);
  signal?.addEventListener("abort", () => clearInterval(timer));
}

/** @param {ArrayBuffer | Uint8Array} bytes */
export function hex(bytes) {
  return Array.from(new Uint8Array(bytes), (byte) => byte.toString(16).padStart(2, "0")).join("");
}
