/**
 * Creates an element. String children become text, never markup.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string | Attributes} [attributes] A string is the class.
 * @param {...Child} children
 */
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  const entries = typeof attributes === "string" ? { class: attributes || null } : attributes;
  for (const [name, value] of Object.entries(entries)) {
    if (typeof value === "function") {
      element.addEventListener(name.slice(2), /** @type {EventListener} */ (value));
    } else if (value !== false && value !== null && value !== undefined) {
      element.setAttribute(name, value === true ? "" : String(value));
    }
  }
  element.append(...flatten(children));
  return element;
}

/** @param {Child[]} children @returns {(Node | string)[]} */
function flatten(children) {
  return children.flatMap((child) => (Array.isArray(child) ? flatten(child) : child || []));
}

/**
 * Replaces an element's children.
 * @param {HTMLElement} parent
 * @param {...Child} children
 */
export function setChildren(parent, ...children) {
  preserveFocus(parent, () => parent.replaceChildren(...flatten(children)));
}

/**
 * Runs `change`. If that removes the focused control, focuses the one now at its position.
 * @param {HTMLElement} parent
 * @param {() => void} change
 */
function preserveFocus(parent, change) {
  const focused = document.activeElement;
  if (!(focused instanceof HTMLElement) || !parent.contains(focused)) return change();
  const controls = () => queryAll(parent, "a[href], button, input, select, [tabindex]");
  const index = controls().indexOf(focused);
  change();
  if (document.activeElement === focused) return;
  const replacement = focused.isConnected
    ? focused
    : controls()
        .slice(0, index + 1)
        .findLast((control) => control.offsetParent);
  replacement?.focus({ preventScroll: true });
}

/** @param {ParentNode} parent @param {string} selector */
export function queryAll(parent, selector) {
  return /** @type {HTMLElement[]} */ ([...parent.querySelectorAll(selector)]);
}

/** @typedef {{ key: string, version?: string | null, draw: () => HTMLElement }} Item */

/**
 * Returns a function that renders items into `parent` and returns their elements. An item is
 * redrawn only when its version changes, so selections and open `<details>` survive updates.
 * @param {HTMLElement} parent
 */
export function keyedList(parent) {
  /** @type {Map<string, { version?: string | null, element: HTMLElement }>} */
  let drawn = new Map();
  return (/** @type {Item[]} */ items) => {
    drawn = new Map(
      items.map(({ key, version, draw }) => {
        const old = drawn.get(key);
        return [key, old && old.version === version ? old : { version, element: draw() }];
      }),
    );
    const wanted = new Set([...drawn.values()].map(({ element }) => element));
    preserveFocus(parent, () => {
      for (const child of queryAll(parent, ":scope > *")) if (!wanted.has(child)) child.remove();
      let next = parent.firstElementChild;
      for (const element of wanted) {
        if (element === next) next = next.nextElementSibling;
        else parent.insertBefore(element, next);
      }
    });
    return [...wanted];
  };
}

/**
 * Moves the focus along `items` for the arrow, Home and End keys.
 * @param {KeyboardEvent} event
 * @param {HTMLElement[]} items
 */
export function moveFocus(event, items) {
  const index = items.findIndex((item) => item.contains(document.activeElement));
  /** @type {Record<string, number>} */
  const targets = { ArrowUp: index - 1, ArrowDown: index + 1, Home: 0, End: items.length - 1 };
  if (!(event.key in targets) || event.altKey) return;
  event.preventDefault();
  items[targets[event.key]]?.focus();
}

/**
 * True during IME composition. Safari signals the final Enter only by key code 229.
 * @param {KeyboardEvent} event
 */
export function isComposing(event) {
  return event.isComposing || event.keyCode === 229;
}
