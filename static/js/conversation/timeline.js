import { ApiError, ignoreApiError } from "../core/api.js";
import { setWatched } from "../core/conversations.js";
import { on } from "../core/events.js";
import { outgoingTo } from "../core/outbox.js";
import { me } from "../core/session.js";
import { all, h, keyedList, moveFocus } from "../lib/dom.js";
import { excerpt } from "../lib/format.js";
import { icon } from "../lib/icons.js";
import { coalesced } from "../lib/tasks.js";
import { button } from "../ui/controls.js";
import { toast } from "../ui/toast.js";
import { History } from "./history.js";
import { layOut } from "./layout.js";
import { readMark } from "./read-mark.js";
import { Viewport } from "./viewport.js";

const RETRY_MS = 3000;

/**
 * The messages of one conversation. A frame is only a cue to fetch what follows the last message
 * held, so a live update and catching up after a restart are one path, with no gap or duplicate.
 */
export class Timeline {
  #history;
  #viewport;
  #drawLines;
  #signal;
  /**
   * Changes to the history run one at a time.
   * @type {Promise<unknown>}
   */
  #queue;
  /**
   * Accepted by the server, and shown as outgoing until the history has them.
   * @type {Events["sent"][]}
   */
  #landing = [];
  /** @type {Api.Conversation["oldest_unread_seq"]} */
  #firstUnreadSeq = null;
  /** @type {ReturnType<typeof readMark> | undefined} */
  #markRead;
  #isStarted = false;
  /** Whether the reader has reached the end since the first unread message was marked. */
  #hasSeenAll = false;
  #isStatusStale = false;
  /** Signs, not yet checked, that a message held has been hidden or changed. */
  #doubts = 0;
  #revealedId;
  #announcer = h("div", { class: "unseen", role: "status" });
  #toUnread = button("Jump to first unread", () => this.#revealFirstUnread(), "floating to-unread");
  #toLatest = button([icon("down"), "Latest"], () => this.showLatest(), "floating to-latest");

  /** @type {((held: Api.Message[]) => import("./layout.js").Line[]) | undefined} */
  streamLines;

  /** @type {RowActions} */
  actions = {
    canReply: false,
    isMember: false,
    people: [],
    reply: () => {},
    reveal: (id) => this.reveal(id),
    dropHidden: () => {
      this.#doubts++;
      return this.catchUp();
    },
  };

  /** @param {string} id @param {string | undefined} messageId @param {AbortSignal} signal */
  constructor(id, messageId, signal) {
    this.#revealedId = messageId;
    this.#signal = signal;
    this.#history = new History(id);
    this.#viewport = new Viewport(
      () => !this.#history.hasNewer,
      () => this.#look(),
      signal,
    );
    this.#drawLines = keyedList(this.#viewport.content);
    this.#viewport.element.addEventListener("keydown", (event) => this.#takeKey(event));
    this.element = h(
      "div",
      "timeline-frame",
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

  /** A link opens straight at its message, so that later ones stay unread. */
  async #loadFirst() {
    if (!this.#revealedId) return this.#history.loadLatest();
    try {
      await this.#history.loadAround({ around_message_id: this.#revealedId });
      this.#viewport.isFollowing = false;
    } catch (error) {
      if (!(error instanceof ApiError) || error.isPassing) throw error;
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
    // These may have changed between the first fetch and the first connection.
    const recheck = () =>
      this.#history.messages.some(
        (one) => one.email?.status === "queued" || one.safety?.quarantined,
      ) && this.actions.dropHidden();
    on("connected", () => this.#queue.then(recheck), signal);
    on("disconnected", () => this.#doubts++, signal);
    on(
      "conversation.updated",
      (frame) => frame.conversation_id === id && this.actions.dropHidden(),
      signal,
    );
    on("message.delivered", (frame) => frame.conversation_id === id && checkStatus(), signal);
    on(
      "message.read",
      (frame) => frame.conversation_id === id && frame.reader !== me.handle && checkStatus(),
      signal,
    );
    on("message.new", (message) => message.conversation_id === id && this.#hear(message), signal);
    on("message.updated", (one) => one.conversation_id === id && this.#revise(one), signal);
    on("outbox", () => this.draw(), signal);
    on(
      "sent",
      (sent) => {
        if (sent.message.conversation_id !== id) return;
        this.#landing.push({ ...sent, state: "sending" });
        this.catchUp();
      },
      signal,
    );
    document.addEventListener("visibilitychange", () => this.#look(), { signal });
    signal.addEventListener("abort", () => setWatched(id, false));
  }

  /**
   * Call once the element is on the page.
   * @param {Api.Conversation} conversation
   */
  start({ read_seq, oldest_unread_seq }) {
    if (this.actions.isMember) {
      this.#markRead = readMark(read_seq);
      this.#firstUnreadSeq = oldest_unread_seq;
    }
    this.#isStarted = true;
    this.draw();
    const [divider] = all(this.element, ".first-unread");
    if (!this.#showRevealed() && divider) this.#viewport.toRow(divider);
    this.#toUnread.hidden = Boolean(divider) || !this.#firstUnreadSeq;
    this.#look();
  }

  /** @param {Api.SentMessage} message */
  #hear(message) {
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
  #revise({ state, deleted_at }) {
    if (deleted_at) this.#announcer.textContent = "";
    if (state === "sent") this.actions.dropHidden();
  }

  /** @param {() => Promise<unknown>} task */
  #change(task) {
    const done = this.#queue.then(async () => {
      if (this.#signal.aborted) return;
      await task();
      this.draw();
      this.#look();
    });
    this.#queue = done.catch(() => {});
    return done;
  }

  catchUp = coalesced(() =>
    this.#change(() => this.#fetchNews()).catch((error) => {
      if (!(error instanceof ApiError)) throw error;
      if (error.isPassing) setTimeout(this.catchUp, RETRY_MS);
    }),
  );

  async #fetchNews() {
    const history = this.#history;
    const doubts = this.#doubts;
    if (doubts) await history.dropHidden();
    this.#doubts -= doubts;
    // Nothing is pushed out from under someone who is reading further back.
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
    this.#landing = this.#landing.filter(({ message }) => message.seq > lastSeq);
    const outgoing = [...this.#landing, ...outgoingTo(this.#history.id)];
    const lines = layOut(this.#history, outgoing, this.#firstUnreadSeq, this.actions);
    if (!this.#history.hasNewer) lines.push(...(this.streamLines?.(this.#history.messages) ?? []));
    this.#viewport.holdPlace(() => {
      this.#drawLines(lines).forEach((row, index) => {
        const isRevealed = lines[index].key === this.#revealedId;
        row.classList.toggle("revealed", isRevealed);
        row.classList.toggle("continued", !isRevealed && Boolean(lines[index].isContinued));
      });
    });
  }

  /** Acts on what is now on screen. */
  #look() {
    if (!this.#isStarted || this.#signal.aborted) return;
    const { isFollowing, lastVisibleRow } = this.#viewport;
    this.#toLatest.hidden = isFollowing;
    if (this.#wantedPage()) this.#extend().catch(ignoreApiError);
    const isWatched = isFollowing && !document.hidden;
    this.#hasSeenAll ||= isWatched;
    setWatched(this.#history.id, isWatched);
    const { id, seq } = lastVisibleRow?.dataset ?? {};
    if (id && !document.hidden) this.#markRead?.(id, Number(seq));
  }

  #wantedPage() {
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

  #extend = coalesced(() => this.#change(async () => this.#wantedPage()?.()));

  showLatest() {
    if (!this.#history.hasNewer) this.#viewport.toEnd();
    return this.#change(async () => {
      if (this.#history.hasNewer) await this.#history.loadLatest();
      this.#viewport.toEnd();
    });
  }

  /** @param {string} id */
  reveal(id) {
    return this.#change(async () => {
      const isHeld = this.#history.messages.some((message) => message.id === id);
      if (!isHeld) await this.#history.loadAround({ around_message_id: id });
      this.#revealedId = id;
      this.draw();
      this.#showRevealed();
    });
  }

  #showRevealed() {
    const [row] = all(this.element, ".revealed");
    if (row) this.#viewport.toRow(row);
    row?.focus({ preventScroll: true });
    return Boolean(row);
  }

  #revealFirstUnread() {
    return this.#change(async () => {
      await this.#history.loadAround({ before_seq: this.#firstUnreadSeq ?? 0 });
      this.draw();
      all(this.element, ".first-unread").forEach((divider) => this.#viewport.toRow(divider));
      this.#viewport.element.focus();
      this.#toUnread.hidden = true;
    });
  }

  focusLastVisible() {
    this.#viewport.lastVisibleRow?.focus();
  }

  /** @param {KeyboardEvent} event */
  #takeKey(event) {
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
      all(target, "[aria-haspopup]")[0]?.click();
    } else {
      return message && moveFocus(event, this.#viewport.rows);
    }
    event.preventDefault();
  }
}
