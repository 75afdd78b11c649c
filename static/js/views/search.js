import { ignoreApiError } from "../core/api.js";
import { all, fill, h, isComposing, moveFocus } from "../lib/dom.js";
import { icon } from "../lib/icons.js";
import { loadStyles } from "../lib/styles.js";
import { placeFinder } from "../search/places.js";
import { searchResults } from "../search/results.js";
import { searchOrigin } from "../shell/shortcuts.js";
import { input } from "../ui/form.js";
import { showPage } from "../ui/page.js";

await loadStyles("search");

const EVERYWHERE = "all";
const PAUSE_MS = 250;
const MOST_CHARACTERS = 200;

/** @param {ViewContext} context */
export default async function searchView(context) {
  const { params, signal } = context;
  let scope = params.scope ?? EVERYWHERE;
  const findPlace = placeFinder();
  const narrowId = scope === EVERYWHERE ? searchOrigin : scope;
  const narrowing = narrowId ? findPlace(narrowId) : undefined;
  // The reader may since have left the conversation that is only on offer.
  const narrow = await (scope === EVERYWHERE ? narrowing?.catch(ignoreApiError) : narrowing);

  const results = searchResults(findPlace, signal);
  const tabs = h("div", { class: "tabs scopes", role: "group", "aria-label": "Where to search" });
  const text = input("q", params.query, {
    id: "search",
    type: "search",
    maxlength: MOST_CHARACTERS,
    placeholder: "Search messages",
    "aria-label": "Search messages",
    "data-first-focus": true,
    enterkeyhint: "search",
    autocapitalize: "none",
  });
  let pause = 0;

  function search() {
    clearTimeout(pause);
    // The address may already name the next view.
    if (signal.aborted || !location.hash.startsWith("#/search")) return;
    const query = text.value.trim();
    // So that Back, from a result, returns to these results.
    history.replaceState(null, "", `#/search/${scope}${query && `/${encodeURIComponent(query)}`}`);
    tabs.hidden = !narrow;
    if (narrow) fill(tabs, tab(EVERYWHERE, "Everywhere"), tab(narrowId, `In ${narrow.title}`));
    results.show(query, scope === EVERYWHERE ? undefined : scope);
  }

  /** @param {string} value @param {string} label @returns {HTMLElement} */
  function tab(value, label) {
    const onclick = () => {
      scope = value;
      search();
    };
    const pressed = String(value === scope);
    return h(
      "button",
      { type: "button", class: "clipped", "aria-pressed": pressed, onclick },
      label,
    );
  }

  text.addEventListener("input", () => {
    clearTimeout(pause);
    pause = setTimeout(search, PAUSE_MS);
  });
  text.addEventListener("keydown", (event) => {
    if (isComposing(event) || event.altKey) return;
    if (event.key === "Enter") search();
    else if (event.key === "ArrowDown") all(results.element, "a")[0]?.focus();
    else return;
    event.preventDefault();
  });
  results.element.addEventListener("keydown", (event) => {
    if (event.key === "Escape") text.focus();
    else moveFocus(event, [text, ...all(results.element, "a")]);
  });

  search();
  const box = h("div", { class: "search-box", role: "search" }, icon("search"), text);
  const back = narrow ? h("a", { class: "button", href: `#/c/${narrowId}` }, "Close") : null;
  showPage(context, "Search", back, box, tabs, results.element);
  text.selectionStart = text.value.length;
}
