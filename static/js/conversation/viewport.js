import { h, queryAll } from "../lib/dom.js";

const AT_END_PX = 24;
const NEAR_EDGE_PX = 600;

/** A scrolling pane that holds the reader's place, or follows its end, while rows come and go. */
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
    // Rows that grow also move the end away, and that is not the reader leaving it.
    const wentUp = this.element.scrollTop < this.#lastTop;
    this.isFollowing =
      (this.#distanceToEnd < AT_END_PX && this.hasNewest()) || (this.isFollowing && !wentUp);
    this.#lastTop = this.element.scrollTop;
  }

  get #distanceToEnd() {
    return this.element.scrollHeight - this.element.scrollTop - this.element.clientHeight;
  }

  /** Someone who stays at the end needs only enough rows to fill the pane. */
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
    // The browser tells of a scroll only at its next frame.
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
   * Puts `row` in the upper part of the pane.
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
