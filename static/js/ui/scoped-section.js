import { ApiError } from "../core/api.js";
import { note, section } from "./page.js";

/**
 * A section that gives way to the reason if the session's key lacks a scope for it, so that the
 * rest of its page still loads.
 * @param {string} title
 * @param {AbortSignal} signal
 * @param {(signal: AbortSignal) => Promise<Child>} build
 */
export async function scopedSection(title, signal, build) {
  const polling = new AbortController();
  try {
    return await build(AbortSignal.any([signal, polling.signal]));
  } catch (error) {
    if (!(error instanceof ApiError && error.code === "SCOPE_REQUIRED")) throw error;
    // Asking again would only be refused again.
    polling.abort();
    return section(title, note(`${error.message}.`));
  }
}
