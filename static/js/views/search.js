import { ignoreApiError } from "../core/api.js";
import { h, isComposing, moveFocus, queryAll, setChildren } from "../lib/dom.js";
import { icon } from "../lib/icons.js";
import { loadStyles } from "../lib/styles.js";
import { conversationLookup } from "../search/conversation-lookup.js";
import { searchResults } from "../search/results.js";
import { searchOrigin } from "../shell/shortcuts.js";
import { input } from "../ui/form.js";
import { showPage } from "../ui/page.js";

await loadStyles("search");

const EVERYWHERE = "all";
const DEBOUNCE_MS = 250;
const MAX_CHARACTERS = 200;

/** @param {ViewContext} context */
export default async function searchView(context) {
  const { params, signal } = context;
  let scope = params.scope ?? EVERYWHERE;
  const findConversation = conversationLookup();
  const scopedId = scope === EVERYWHERE ? searchOrigin : scope;
  const lookup = scopedId ? findConversation(scopedId) : undefined;
  // The conversation is only a suggested scope and the user may have left it, so ignore a failure.
  const scoped = await (scope === EVERYWHERE ? lookup?.catch(ignoreApiError) : lookup);

  const results = searchResults(findConversation, signal);
  const tabs = h("div", {
    class: "tabs search-scope",
    role: "group",
    "aria-label": "Where to search",
  });
  const text = input("q", params.query, {
    id: "search",
    type: "search",
    maxlength: MAX_CHARACTERS,
    placeholder: "Search messages",
    "aria-label": "Search messages",
    "data-first-focus": true,
    enterkeyhint: "search",
    autocapitalize: "none",
  });
  let debounceTimer = 0;

  function search() {
    clearTimeout(debounceTimer);
    // The URL may already point to the next view.
    if (signal.aborted || !location.hash.startsWith("#/search")) return;
    const query = text.value.trim();
    // Keep the query in the URL, so that Back from a result returns to these results.
    history.replaceState(null, "", `#/search/${scope}${query && `/${encodeURIComponent(query)}`}`);
    tabs.hidden = !scoped;
    if (scoped)
      setChildren(tabs, tab(EVERYWHERE, "Everywhere"), tab(scopedId, `In ${scoped.title}`));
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
      { type: "button", class: "truncate", "aria-pressed": pressed, onclick },
      label,
    );
  }

  text.addEventListener("input", () => {
    clearTimeout(debounceTimer);
    debounceTimer = setTimeout(search, DEBOUNCE_MS);
  });
  text.addEventListener("keydown", (event) => {
    if (isComposing(event) || event.altKey) return;
    if (event.key === "Enter") search();
    else if (event.key === "ArrowDown") queryAll(results.element, "a")[0]?.focus();
    else return;
    event.preventDefault();
  });
  results.element.addEventListener("keydown", (event) => {
    if (event.key === "Escape") text.focus();
    else moveFocus(event, [text, ...queryAll(results.element, "a")]);
  });

  search();
  const box = h("div", { class: "search-box", role: "search" }, icon("search"), text);
  const back = scoped ? h("a", { class: "button", href: `#/c/${scopedId}` }, "Close") : null;
  showPage(context, "Search", back, box, tabs, results.element);
  text.selectionStart = text.value.length;
}
