import { api, path } from "../core/api.js";

// About a screenful of the shortest messages.
const FIRST_PAGE_SIZE = 30;
const PAGE_SIZE = 50;
const MAX_LOADED = 200;

/** A contiguous, bounded window of a conversation's messages. */
export class History {
  /**
   * Oldest first.
   * @type {Api.SentMessage[]}
   */
  messages = [];
  hasOlder = false;
  hasNewer = false;

  /** @param {string} id */
  constructor(id) {
    this.id = id;
  }

  /** True if loading another page would evict messages from the other end. */
  get isFull() {
    return this.messages.length + PAGE_SIZE > MAX_LOADED;
  }

  /** @param {Record<string, string | number>} query @returns {Promise<Api.SentMessage[]>} */
  #fetch(query) {
    const include = "html,reply_to";
    return api.get(path`/v1/messages/${this.id}`, { limit: PAGE_SIZE, include, ...query });
  }

  async loadLatest() {
    this.#reset(await this.#fetch({ limit: FIRST_PAGE_SIZE }), [], FIRST_PAGE_SIZE);
  }

  /** @param {{ before_seq: number } | { around_message_id: string }} position */
  async loadAround(position) {
    const before = await this.#fetch(position);
    this.#reset(before, await this.#fetch({ after_seq: before[0]?.seq ?? 0 }));
  }

  /**
   * @param {Api.SentMessage[]} before Newest first.
   * @param {Api.SentMessage[]} after
   */
  #reset(before, after, limit = PAGE_SIZE) {
    this.messages = [...before.reverse(), ...after];
    this.hasOlder = before.length === limit;
    this.hasNewer = after.length === PAGE_SIZE;
  }

  async loadOlder() {
    const page = await this.#fetch(
      this.messages.length ? { before_seq: this.messages[0].seq } : {},
    );
    const joined = [...page.reverse(), ...this.messages];
    this.hasOlder = page.length === PAGE_SIZE;
    this.hasNewer ||= joined.length > MAX_LOADED;
    this.messages = joined.slice(0, MAX_LOADED);
  }

  async loadNewer() {
    const page = await this.#fetch({ after_seq: this.messages.at(-1)?.seq ?? 0 });
    const joined = [...this.messages, ...page];
    this.hasNewer = page.length === PAGE_SIZE;
    this.hasOlder ||= joined.length > MAX_LOADED;
    this.messages = joined.slice(-MAX_LOADED);
  }

  /**
   * Fetches the delivery status. In a group it is the slowest member's, which a frame about one
   * member cannot tell us.
   * @param {Api.Message} message
   */
  async refreshStatus(message) {
    const fresh = await api.get(path`/v1/conversations/${this.id}/messages/${message.id}`);
    message.status = fresh.status;
  }

  /** Refetches the loaded messages, to pick up changes and drop hidden ones. */
  async refetchMessages() {
    if (!this.messages.length) return;
    const current = await this.#fetch({ after_seq: this.messages[0].seq - 1, limit: MAX_LOADED });
    const ids = new Set(this.messages.map(({ id }) => id));
    this.messages = current.filter(({ id }) => ids.has(id));
  }
}
