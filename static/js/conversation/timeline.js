import { ApiError, ignoreApiError } from "../core/api.js";
import { setViewingLatest } from "../core/conversations.js";
import { on } from "../core/events.js";
import { outgoingTo } from "../core/outbox.js";
import { me } from "../core/session.js";
import { h, keyedList, moveFocus, queryAll } from "../lib/dom.js";
import { excerpt } from "../lib/format.js";
import { icon } from "../lib/icons.js";
import { coalesced } from "../lib/tasks.js";
import { button } from "../ui/controls.js";
import { toast } from "../ui/toast.js";
import { History } from "./history.js";
import { layOut } from "./layout.js";
import { readCursor } from "./read-cursor.js";
import { Viewport } from "./viewport.js";

const RETRY_MS = 3000;

/**
 * The message list of one conversation. A socket frame only triggers a fetch of the messages after
 * the last one loaded. Live updates and reconnects thus share one path, with no gaps or duplicates.
 */
export class Timeline {
  #history;
  #viewport;
  #drawItems;
  #signal;
  /**
   * Changes to the history run one at a time.
   * @type {Promise<unknown>}
   */
  #queue;
  /**
   * Messages that the server accepted. They show as outgoing until the history has them.
   * @type {Events["sent"][]}
   */
  #accepted = [];
  /** @type {Api.Conversation["oldest_unread_seq"]} */
  #firstUnreadSeq = null;
  /** @type {ReturnType<typeof readCursor> | undefined} */
  #markRead;
  #isStarted = false;
  /** True if the user has scrolled to the end since the unread divider was placed. */
  #hasSeenAll = false;
  #isStatusStale = false;
  /** Counts unhandled events that may have hidden or changed a loaded message. */
  #pendingRefetches = 0;
  #highlightedId;
  #announcer = h("div", { class: "visually-hidden", role: "status" });
  #toUnread = button("Jump to first unread", () => this.#jumpToFirstUnread(), "floating to-unread");
  #toLatest = button([icon("down"), "Latest"], () => this.showLatest(), "floating to-latest");

  /** @type {((loaded: Api.Message[]) => import("./layout.js").TimelineItem[]) | undefined} */
  streamItems;
  /** @type {(message: Api.Message) => import("./layout.js").TimelineItem[]} */
  itemsUnder = () => [];

  /** @type {RowActions} */
  actions = {
    canReply: false,
    isMember: false,
    people: [],
    reply: () => {},
    jumpTo: (id) => this.jumpTo(id),
    refetchMessages: () => {
      this.#pendingRefetches++;
      return this.catchUp();
    },
  };

  /** @param {string} id @param {string | undefined} messageId @param {AbortSignal} signal */
  constructor(id, messageId, signal) {
    this.#highlightedId = messageId;
    this.#signal = signal;
    this.#history = new History(id);
    this.#viewport = new Viewport(
      () => !this.#history.hasNewer,
      () => this.#handleViewportChange(),
      signal,
    );
    this.#drawItems = keyedList(this.#viewport.content);
    this.#viewport.element.addEventListener("keydown", (event) => this.#handleKey(event));
    this.element = h(
      "div",
      "timeline-container",
      this.#toUnread,
      this.#viewport.element,
      this.#toLatest,
      this.#announcer,
    );
    this.#toUnread.hidden = this.#toLatest.hidden = true;
    this.loaded = this.#loadFirst();
    this.#queue = this.loaded.catch(ignoreApiError);
    this.#subscribe(id, signal);
  }

  /** A link to a message loads the page around it, so that later messages stay unread. */
  async #loadFirst() {
    if (!this.#highlightedId) return this.#history.loadLatest();
    try {
      await this.#history.loadAround({ around_message_id: this.#highlightedId });
      this.#viewport.isFollowing = false;
    } catch (error) {
      if (!(error instanceof ApiError) || error.isTransient) throw error;
      await this.#history.loadLatest();
      toast("That message is not there any more");
    }
  }

  /** @param {string} id @param {AbortSignal} signal */
  #subscribe(id, signal) {
    const checkStatus = () => {
      this.#isStatusStale = true;
      this.catchUp();
    };
    on("connected", checkStatus, signal);
    // E-mail and quarantine status may change between the first fetch and the first connection.
    const recheck = () =>
      this.#history.messages.some(
        (one) => one.email?.status === "queued" || one.safety?.quarantined,
      ) && this.actions.refetchMessages();
    on("connected", () => this.#queue.then(recheck), signal);
    on("disconnected", () => this.#pendingRefetches++, signal);
    on(
      "conversation.updated",
      (frame) => frame.conversation_id === id && this.actions.refetchMessages(),
      signal,
    );
    on("message.delivered", (frame) => frame.conversation_id === id && checkStatus(), signal);
    on(
      "message.read",
      (frame) => frame.conversation_id === id && frame.reader !== me.handle && checkStatus(),
      signal,
    );
    on(
      "message.new",
      (message) => message.conversation_id === id && this.#handleNewMessage(message),
      signal,
    );
    on(
      "message.updated",
      (one) => one.conversation_id === id && this.#handleUpdatedMessage(one),
      signal,
    );
    on("outbox", () => this.draw(), signal);
    on(
      "sent",
      (sent) => {
        if (sent.message.conversation_id !== id) return;
        this.#accepted.push({ ...sent, state: "sending" });
        this.catchUp();
      },
      signal,
    );
    document.addEventListener("visibilitychange", () => this.#handleViewportChange(), { signal });
    signal.addEventListener("abort", () => setViewingLatest(id, false));
  }

  /**
   * Call once the element is on the page.
   * @param {Api.Conversation} conversation
   */
  start({ read_seq, oldest_unread_seq }) {
    if (this.actions.isMember) {
      this.#markRead = readCursor(read_seq);
      this.#firstUnreadSeq = oldest_unread_seq;
    }
    this.#isStarted = true;
    this.draw();
    const [divider] = queryAll(this.element, ".first-unread");
    if (!this.#scrollToHighlighted() && divider) this.#viewport.toRow(divider);
    this.#toUnread.hidden = Boolean(divider) || !this.#firstUnreadSeq;
    this.#handleViewportChange();
  }

  /** @param {Api.SentMessage} message */
  #handleNewMessage(message) {
    // A deleted group has no history to fetch.
    if (message.type === "system" && message.content.data?.event === "group_deleted") return;
    if (message.sender !== me.handle) {
      this.#announcer.textContent = `${message.sender}: ${excerpt(message)}`;
      const isNew = message.seq > (this.#history.messages.at(-1)?.seq ?? 0);
      const isAway = document.hidden || !this.#viewport.isFollowing;
      if (isNew && isAway && this.#toUnread.hidden && (this.#hasSeenAll || !this.#firstUnreadSeq)) {
        this.#firstUnreadSeq = message.seq;
        this.#hasSeenAll = false;
      }
    }
    this.catchUp();
  }

  /** @param {Api.Message} message */
  #handleUpdatedMessage({ state, deleted_at }) {
    if (deleted_at) this.#announcer.textContent = "";
    if (state === "sent") this.actions.refetchMessages();
  }

  /** @param {() => Promise<unknown>} task */
  #enqueue(task) {
    const done = this.#queue.then(async () => {
      if (this.#signal.aborted) return;
      await task();
      this.draw();
      this.#handleViewportChange();
    });
    this.#queue = done.catch(() => {});
    return done;
  }

  catchUp = coalesced(() =>
    this.#enqueue(() => this.#fetchUpdates()).catch((error) => {
      if (!(error instanceof ApiError)) throw error;
      if (error.isTransient) setTimeout(this.catchUp, RETRY_MS);
    }),
  );

  async #fetchUpdates() {
    const history = this.#history;
    const pendingRefetches = this.#pendingRefetches;
    if (pendingRefetches) await history.refetchMessages();
    this.#pendingRefetches -= pendingRefetches;
    // Do not evict the older messages that the user is reading.
    if (!this.#viewport.isFollowing && history.isFull) history.hasNewer = true;
    else await history.loadNewer();
    if (history.hasNewer && this.#viewport.isFollowing) await history.loadLatest();

    const lastOwn = history.messages.findLast(({ sender }) => sender === me.handle);
    const isStale = this.#isStatusStale && lastOwn && lastOwn.status !== "read";
    this.#isStatusStale = false;
    if (isStale) await history.refreshStatus(lastOwn);
  }

  draw() {
    if (!this.#isStarted) return;
    const lastSeq = this.#history.messages.at(-1)?.seq ?? 0;
    this.#accepted = this.#accepted.filter(({ message }) => message.seq > lastSeq);
    const outgoing = [...this.#accepted, ...outgoingTo(this.#history.id)];
    const items = layOut(
      this.#history,
      outgoing,
      this.#firstUnreadSeq,
      this.actions,
      this.itemsUnder,
    );
    if (!this.#history.hasNewer) items.push(...(this.streamItems?.(this.#history.messages) ?? []));
    this.#viewport.keepScrollPosition(() => {
      this.#drawItems(items).forEach((row, index) => {
        const isHighlighted = items[index].key === this.#highlightedId;
        row.classList.toggle("highlighted", isHighlighted);
        row.classList.toggle("continued", !isHighlighted && Boolean(items[index].isContinued));
      });
    });
  }

  /** Updates the Latest button, paging and the read cursor from what is on screen. */
  #handleViewportChange() {
    if (!this.#isStarted || this.#signal.aborted) return;
    const { isFollowing, lastVisibleRow } = this.#viewport;
    this.#toLatest.hidden = isFollowing;
    if (this.#nextPageLoader()) this.#loadNextPage().catch(ignoreApiError);
    const isViewingLatest = isFollowing && !document.hidden;
    this.#hasSeenAll ||= isViewingLatest;
    setViewingLatest(this.#history.id, isViewingLatest);
    const { id, seq } = lastVisibleRow?.dataset ?? {};
    if (id && !document.hidden) this.#markRead?.(id, Number(seq));
  }

  #nextPageLoader() {
    const history = this.#history;
    if (
      history.hasOlder &&
      this.#viewport.isNearStart &&
      !(this.#viewport.isNearEnd && history.isFull)
    ) {
      return () => history.loadOlder();
    }
    return history.hasNewer && this.#viewport.isNearEnd ? () => history.loadNewer() : undefined;
  }

  #loadNextPage = coalesced(() => this.#enqueue(async () => this.#nextPageLoader()?.()));

  showLatest() {
    if (!this.#history.hasNewer) this.#viewport.toEnd();
    return this.#enqueue(async () => {
      if (this.#history.hasNewer) await this.#history.loadLatest();
      this.#viewport.toEnd();
    });
  }

  /** @param {string} id */
  jumpTo(id) {
    return this.#enqueue(async () => {
      const isLoaded = this.#history.messages.some((message) => message.id === id);
      if (!isLoaded) await this.#history.loadAround({ around_message_id: id });
      this.#highlightedId = id;
      this.draw();
      this.#scrollToHighlighted();
    });
  }

  #scrollToHighlighted() {
    const [row] = queryAll(this.element, ".highlighted");
    if (row) this.#viewport.toRow(row);
    row?.focus({ preventScroll: true });
    return Boolean(row);
  }

  #jumpToFirstUnread() {
    return this.#enqueue(async () => {
      await this.#history.loadAround({ before_seq: this.#firstUnreadSeq ?? 0 });
      this.draw();
      queryAll(this.element, ".first-unread").forEach((divider) => this.#viewport.toRow(divider));
      this.#viewport.element.focus();
      this.#toUnread.hidden = true;
    });
  }

  focusLastVisible() {
    this.#viewport.lastVisibleRow?.focus();
  }

  /** @param {KeyboardEvent} event */
  #handleKey(event) {
    const { target, key } = event;
    if (event.ctrlKey || event.metaKey || event.altKey || !(target instanceof HTMLElement)) return;
    const message = this.#history.messages.find(({ id }) => id === target.dataset.id);
    if (key === "End") {
      this.showLatest().then(() => this.focusLastVisible());
    } else if (target === this.#viewport.element && /^Arrow(Up|Down)$/.test(key)) {
      this.focusLastVisible();
    } else if (message && key === "r" && this.actions.canReply) {
      this.actions.reply(message);
    } else if (message && key === "Enter") {
      queryAll(target, "[aria-haspopup]")[0]?.click();
    } else {
      return message && moveFocus(event, this.#viewport.rows);
    }
    event.preventDefault();
  }
}
