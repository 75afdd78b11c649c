import { api, ignoreApiError } from "../core/api.js";
import { me } from "../core/session.js";

/**
 * Returns a function that searches the directory for the text in `field`. Stale responses are
 * ignored.
 * @param {HTMLInputElement} field
 * @param {(found: Api.Profile[]) => void} show
 */
export function directorySearch(field, show) {
  return async () => {
    const typed = field.value;
    /** @type {{ agents: Api.Profile[] } | undefined} */
    const answer = me.customer
      ? undefined
      : await api.get("/v1/directory", { q: typed.trim(), limit: 12 }).catch(ignoreApiError);
    if (field.value === typed)
      show((answer?.agents ?? []).filter(({ handle }) => handle !== me.handle));
  };
}
