import { ApiError } from "../core/api.js";
import { note, section } from "./page.js";

/**
 * Builds a section. If the session's key lacks a scope for it, shows the error in its place, so
 * that the rest of the page still loads.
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
    // Stop the section's polling, which would get the same error.
    polling.abort();
    return section(title, note(`${error.message}.`));
  }
}
