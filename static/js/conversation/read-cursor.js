import { api, ignoreApiError, path } from "../core/api.js";
import { coalesced } from "../lib/tasks.js";

/**
 * Returns a function that marks messages as read up to a given one, one request at a time.
 * @param {number} readSeq
 */
export function readCursor(readSeq) {
  let target = { id: "", seq: readSeq };
  const report = coalesced(async () => {
    const { id, seq } = target;
    if (seq <= readSeq) return;
    await api.post(path`/v1/messages/${id}/read`);
    readSeq = seq;
  });
  return (/** @type {string} */ id, /** @type {number} */ seq) => {
    if (seq > target.seq) target = { id, seq };
    report().catch(ignoreApiError);
  };
}
