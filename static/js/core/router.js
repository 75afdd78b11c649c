import { queryAll } from "../lib/dom.js";
import { errorPage } from "../ui/view-parts.js";
import { ApiError } from "./api.js";
import { emit } from "./events.js";

/** @type {AbortController | undefined} */
let currentView;

/** @param {string} hash */
export function navigate(hash) {
  location.hash = hash;
}

/**
 * Navigates without adding a history entry.
 * @param {string} hash
 */
export function redirect(hash) {
  location.replace(hash);
}

/** @param {string} pattern @returns {Record<string, string> | undefined} */
function match(pattern) {
  const source = pattern.replace(/\/:(\w+)(\?)?/g, "(?:/(?<$1>[^/]+))$2");
  const found = new RegExp(`^${source}$`).exec(location.hash.slice(1) || "/");
  if (!found) return undefined;
  const given = Object.entries(found.groups ?? {}).filter(([, value]) => value);
  return Object.fromEntries(given.map(([name, value]) => [name, decodeURIComponent(value)]));
}

/**
 * Shows the view for the current URL in `outlet`, and updates it on navigation.
 * @param {HTMLElement} outlet
 * @param {Route[]} routes
 */
export function startRouter(outlet, routes) {
  addEventListener("hashchange", () => open(outlet, routes));
  open(outlet, routes);
}

/** @param {HTMLElement} outlet @param {Route[]} routes */
async function open(outlet, routes) {
  currentView?.abort();
  currentView = new AbortController();
  const { signal } = currentView;
  // The old view stays visible until the new one is ready, but must not accept input.
  outlet.inert = true;

  /** @type {ViewContext["show"]} */
  const show = (element, title) => {
    if (signal.aborted) return;
    outlet.replaceChildren(element);
    outlet.inert = false;
    emit("navigated");
    emit("titled", { title });
    const [first] = [...queryAll(element, "[data-first-focus]"), ...queryAll(element, "h1")];
    first?.focus({ preventScroll: true });
  };

  try {
    for (const route of routes) {
      const params = match(route.path);
      if (!params) continue;
      const view = await route.load().catch(() => {
        throw new ApiError(0, "", "The server cannot be reached");
      });
      if (!signal.aborted) await view.default({ params, signal, show });
      return;
    }
    show(errorPage("Not found", "There is no such page."), "Not found");
  } catch (error) {
    const isGone = error instanceof ApiError && error.isGone;
    const title = isGone ? "Not found" : "This page did not load";
    const retry = isGone ? undefined : () => location.reload();
    show(errorPage(title, error instanceof Error ? error.message : "", retry), title);
    if (!(error instanceof ApiError || error instanceof URIError)) throw error;
  }
}
