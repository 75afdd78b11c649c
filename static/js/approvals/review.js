// The state of one draft's review: the version on screen, edits, and the decision.

import { api, ApiError, ignoreApiError, path } from "../core/api.js";
import { draftEditor } from "./editor.js";

const CONFLICTS = ["STALE_VERSION", "ALREADY_DECIDED", "IMMUTABLE"];

/**
 * Reviews with unsaved edits, by draft id, so that the edits survive navigation.
 * @type {Map<string, Review>}
 */
const unsavedReviews = new Map();

export class Review {
  /** @type {ReturnType<typeof draftEditor> | null} */
  editor = null;
  /** True if someone else's version arrived while the editor was open. */
  isEditOutdated = false;
  isBusy = false;
  /** True once the user has rejected the draft and asked its author for a new one. */
  hasAskedAgain = false;
  errorMessage = "";
  onChange = () => {};

  /** @param {Api.UnsentMessage} draft */
  constructor(draft) {
    /** The version on screen. Only a user action replaces it, so no version is approved unseen. */
    this.displayed = draft;
    this.latest = draft;
  }

  /** @param {Api.UnsentMessage} draft @param {AbortSignal} signal */
  static open(draft, signal) {
    const review = unsavedReviews.get(draft.id) ?? new Review(draft);
    unsavedReviews.delete(draft.id);
    review.applyUpdate(draft);
    signal.addEventListener("abort", () => {
      if (review.isOpen && review.editor?.isChanged()) unsavedReviews.set(draft.id, review);
    });
    return review;
  }

  get isOpen() {
    return this.latest.state === "draft";
  }

  get hasNewerVersion() {
    return this.isOpen && !this.isBusy && this.latest.version > this.displayed.version;
  }

  /**
   * Records a newer state of the draft. Stale updates are ignored, because socket frames and
   * responses can arrive in any order.
   * @param {Api.UnsentMessage} update
   */
  applyUpdate(update) {
    if (update.id !== this.displayed.id || this.latest.state === "sent") return;
    const { version } = this.latest;
    const isOld = update.state === "draft" && update.version < version + (this.isOpen ? 0 : 1);
    if (isOld) return;
    this.latest = update;
    this.onChange();
  }

  async refresh() {
    const { conversation_id, id } = this.displayed;
    this.applyUpdate(await api.get(path`/v1/conversations/${conversation_id}/messages/${id}`));
  }

  showLatestVersion() {
    this.displayed = this.latest;
    this.isEditOutdated = this.editor !== null;
    this.onChange();
  }

  edit() {
    this.editor ??= draftEditor(this.displayed);
    this.onChange();
    this.editor.focus();
  }

  stopEditing() {
    this.editor = null;
    this.isEditOutdated = false;
    this.onChange();
  }

  save() {
    return this.#attempt("Your edit was not saved", () => this.#save());
  }

  approve() {
    return this.#attempt("Your approval did not go through", async () => {
      await this.#save();
      await this.#decide("approve", {});
    });
  }

  /** @param {string} reason @param {boolean} asksAgain */
  reject(reason, asksAgain) {
    return this.#attempt("Your rejection did not go through", async () => {
      await this.#decide("reject", { reason: reason || null, retry: asksAgain });
      this.hasAskedAgain = asksAgain;
      this.stopEditing();
    });
  }

  async #save() {
    if (this.editor?.isChanged() || this.isEditOutdated) {
      const changes = this.editor?.changes(this.displayed) ?? {};
      this.displayed = await api.patch(path`/v1/messages/${this.displayed.id}`, changes);
      this.applyUpdate(this.displayed);
    }
    this.stopEditing();
  }

  /** @param {string} verb @param {object} fields */
  async #decide(verb, fields) {
    const { id, version } = this.displayed;
    this.applyUpdate(await api.post(path`/v1/messages/${id}/${verb}`, { version, ...fields }));
  }

  /** @param {string} failure @param {() => Promise<void>} step */
  async #attempt(failure, step) {
    if (this.isBusy || !this.isOpen) return;
    this.isBusy = true;
    this.errorMessage = "";
    try {
      await step();
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      this.errorMessage = `${failure}. ${await this.#explain(error)}`;
    } finally {
      this.isBusy = false;
      this.onChange();
    }
  }

  /** @param {ApiError} error */
  async #explain(error) {
    if (!CONFLICTS.includes(error.code)) return `${error.message}.`;
    await this.refresh().catch(ignoreApiError);
    if (error.code !== "STALE_VERSION" || !this.isOpen) return "This draft was no longer waiting.";
    this.showLatestVersion();
    return "The draft changed after you opened it. Read the new version, then decide again.";
  }
}
