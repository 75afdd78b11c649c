import { h, queryAll } from "../lib/dom.js";

const AT_END_PX = 24;
const NEAR_EDGE_PX = 600;

/** A scrolling pane that keeps its position, or follows the end, as rows are added and removed. */
export class Viewport {
  content = h("div", "message-list");
  element = h(
    "div",
    { class: "timeline", role: "log", "aria-live": "off", "aria-label": "Messages", tabindex: 0 },
    this.content,
  );
  isFollowing = true;
  #lastTop = 0;

  /**
   * @param {() => boolean} hasNewest Whether the last row is the newest.
   * @param {() => void} onMove
   * @param {AbortSignal} signal
   */
  constructor(hasNewest, onMove, signal) {
    this.element.addEventListener("scroll", () => {
      this.#handleScroll();
      onMove();
    });
    const resizes = new ResizeObserver(() => {
      if (this.isFollowing) this.toEnd();
      onMove();
    });
    resizes.observe(this.element);
    resizes.observe(this.content);
    signal.addEventListener("abort", () => resizes.disconnect());
    this.hasNewest = hasNewest;
  }

  #handleScroll() {
    // Growing rows also move the end away, so stop following only on an upward scroll.
    const wentUp = this.element.scrollTop < this.#lastTop;
    this.isFollowing =
      (this.#distanceToEnd < AT_END_PX && this.hasNewest()) || (this.isFollowing && !wentUp);
    this.#lastTop = this.element.scrollTop;
  }

  get #distanceToEnd() {
    return this.element.scrollHeight - this.element.scrollTop - this.element.clientHeight;
  }

  /** While following the end, load only enough older rows to fill the pane. */
  get isNearStart() {
    return this.element.scrollTop < (this.isFollowing ? AT_END_PX : NEAR_EDGE_PX);
  }

  get isNearEnd() {
    return this.#distanceToEnd < NEAR_EDGE_PX;
  }

  get rows() {
    return queryAll(this.content, "[data-seq]");
  }

  get lastVisibleRow() {
    const { bottom } = this.element.getBoundingClientRect();
    return this.rows.findLast((row) => row.getBoundingClientRect().top < bottom);
  }

  /** @param {() => void} change */
  keepScrollPosition(change) {
    // The scroll event fires only on the next animation frame, so check for a scroll now.
    if (this.element.scrollTop < this.#lastTop) this.#handleScroll();
    const anchor = this.isFollowing ? undefined : this.lastVisibleRow;
    const before = anchor?.getBoundingClientRect().bottom ?? 0;
    change();
    if (this.isFollowing) this.toEnd();
    else if (anchor?.isConnected) this.#scrollBy(anchor.getBoundingClientRect().bottom - before);
  }

  toEnd() {
    this.isFollowing = true;
    this.#scrollBy(this.#distanceToEnd);
  }

  /**
   * Scrolls `row` to the upper part of the pane.
   * @param {HTMLElement} row
   */
  toRow(row) {
    const { top, height } = this.element.getBoundingClientRect();
    this.#scrollBy(row.getBoundingClientRect().top - top - height / 5);
    this.isFollowing = this.#distanceToEnd < AT_END_PX && this.hasNewest();
  }

  /** @param {number} distance */
  #scrollBy(distance) {
    if (distance) this.element.scrollTop += distance;
    this.#lastTop = this.element.scrollTop;
  }
}
