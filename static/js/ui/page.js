// Building blocks for pages that list data from the server.

import { getPages, ignoreApiError } from "../core/api.js";
import { on } from "../core/events.js";
import { h, setChildren } from "../lib/dom.js";
import { coalesced, every } from "../lib/tasks.js";
import { button, copy } from "./controls.js";
import { heading, viewHeader } from "./view-parts.js";

const REFRESH_MS = 5000;
const PAGE_SIZE = 100;

/**
 * @param {ViewContext} context
 * @param {string} title
 * @param {Child} actions
 * @param {...Child} body
 */
export function showPage({ show }, title, actions, ...body) {
  const header = viewHeader(heading(title), h("div", "actions", actions));
  const scroller = h("div", { class: "page", tabindex: 0 }, h("div", "page-body", body));
  show(h("section", "view", header, scroller), title);
}

/**
 * An element that shows the result of `load` and redraws when it changes. It polls, because no
 * socket frame announces these changes.
 * @template T
 * @param {AbortSignal} signal
 * @param {() => Promise<T>} load
 * @param {(data: T) => Child} draw
 */
export function pollingRegion(signal, load, draw) {
  const element = h("div", "stack");
  let drawn = "";
  const reload = coalesced(async () => {
    const data = await load();
    // Ignore `last_seen`, which changes on every poll for anyone who is online.
    const version = JSON.stringify(data, (key, value) => (key === "last_seen" ? undefined : value));
    if (version !== drawn) setChildren(element, draw(data));
    drawn = version;
  });
  const refresh = () =>
    element.querySelector("[aria-expanded=true]") ?? reload().catch(ignoreApiError);
  every(REFRESH_MS, refresh, signal);
  on("connected", refresh, signal);
  return { element, reload, refresh };
}

/**
 * A polling list with a "Show more" button.
 * @template T
 * @param {AbortSignal} signal
 * @param {(paging: { limit: number, offset: number }) => Promise<T[]>} getPage
 * @param {(entry: T) => Child} drawEntry
 * @param {Child} whenEmpty
 */
export function pollingList(signal, getPage, drawEntry, whenEmpty) {
  let wanted = PAGE_SIZE;
  const showMore = () => {
    wanted += PAGE_SIZE;
    return reload();
  };
  /** @param {{ entries: T[], hasMore: boolean }} listing */
  const draw = ({ entries, hasMore }) =>
    entries.length
      ? [rows(entries.map(drawEntry)), hasMore && button("Show more", showMore)]
      : whenEmpty;
  const region = pollingRegion(signal, () => getPages(getPage, wanted), draw);
  /** @type {() => Promise<unknown>} */
  const reload = region.reload;
  return region;
}

/** @param {Child[]} entries */
export function rows(entries) {
  return h(
    "ul",
    "rows",
    entries.map((entry) => h("li", "", entry)),
  );
}

/** @param {Child} picture @param {Child} title @param {Child} detail @param {...Child} trailing */
export function row(picture, title, detail, ...trailing) {
  const text = h(
    "div",
    "row-text",
    h("div", "row-title", title),
    detail && h("div", "detail truncate", detail),
  );
  return h("div", "row", picture, text, h("div", "actions", trailing));
}

/** @param {string} title @param {...Child} body */
export function section(title, ...body) {
  return h("section", "stack", h("h2", "", title), body);
}

/** @param {string} text */
export function note(text) {
  return h("p", "detail", text);
}

/** @param {string} secret @param {string} action The label of its copy button. */
export function secretBox(secret, action) {
  return h(
    "div",
    "secret",
    h("code", "", secret),
    button(action, () => copy(secret)),
  );
}

/** @param {Record<string, Child>} entries Entries with no value are left out. */
export function definitionList(entries) {
  const given = Object.entries(entries).filter(([, value]) => value);
  return h(
    "dl",
    "definition-list",
    given.map(([name, value]) => [h("dt", "", name), h("dd", "", value)]),
  );
}

/**
 * @param {string} base
 * @param {Record<string, string>} labels Keyed by the last path segment.
 * @param {string} current
 */
export function tabLinks(base, labels, current) {
  const links = Object.entries(labels).map(([name, label]) =>
    h("a", { href: `${base}/${name}`, "aria-current": name === current && "page" }, label),
  );
  return h("nav", { class: "tabs", "aria-label": "Sections" }, links);
}

/**
 * Wraps menu items so that each calls `reload` after it runs.
 * @param {() => unknown} reload
 * @param {(MenuItem | false)[]} items
 * @returns {(MenuItem | false)[]}
 */
export function withReload(reload, items) {
  return items.map(
    (item) => item && { ...item, run: () => Promise.resolve(item.run()).then(reload) },
  );
}
