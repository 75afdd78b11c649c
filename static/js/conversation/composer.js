import { send } from "../core/outbox.js";
import { h, isComposing, setChildren } from "../lib/dom.js";
import { fileSize } from "../lib/format.js";
import { iconButton } from "../ui/controls.js";
import { toast } from "../ui/toast.js";
import { chipContent } from "./content.js";
import { quotation } from "./rows.js";

const MAX_CHARACTERS = 32_000;
const MAX_FILES = 20;
const MAX_FILE_BYTES = 25 * 2 ** 20;

/**
 * Each composer's current input, by target.
 * @type {Map<string, ComposerState>}
 */
export const composerStates = new Map();

export class Composer {
  #options;
  #state;
  #field;
  /** @type {import("../ui/suggestions.js").Suggestions | undefined} */
  #mentions;
  #extras = h("div", "composer-extras");
  sendButton = iconButton("send", "Send", () => this.send());
  #laterButton = iconButton("clock", "Send later", async () =>
    (await import("./schedule.js")).scheduleDialog(this),
  );
  /** If true, Enter inserts a line break and Ctrl+Enter sends. */
  needsCtrlToSend = false;

  /** @param {ComposerOptions} options */
  constructor(options) {
    this.#options = options;
    this.#state = composerStates.get(options.target) ?? { text: "", files: [], replyTo: null };
    composerStates.set(options.target, this.#state);
    this.#field = h(
      "textarea",
      {
        rows: 1,
        dir: "auto",
        enterkeyhint: "send",
        // No autofocus on touch screens, where the keyboard would cover the messages.
        "data-first-focus": matchMedia("(pointer: fine), (pointer: none)").matches,
        oninput: () => this.#handleInput(),
        onkeydown: (event) => this.#handleKey(event),
        onpaste: (event) => this.#handlePaste(event),
        onblur: () => options.onTyping?.(false),
      },
      this.#state.text,
    );
    this.#field.selectionStart = this.#state.text.length;
    this.setLabel(options.label);
    this.#field.addEventListener("input", () => this.#enableMentions(), { once: true });

    const picker = h("input", { type: "file", multiple: true, hidden: true });
    picker.addEventListener("change", () => {
      this.#attach([...(picker.files ?? [])]);
      picker.value = "";
    });
    const attach = iconButton("attach", "Attach files", () => picker.click());
    this.sendButton.classList.add("send");
    const later = options.canSchedule && this.#laterButton;
    const line = h("div", "composer-line", attach, this.#field, later, this.sendButton, picker);
    this.element = h("div", "composer", this.#extras, line);
    this.#drawExtras();
    requestAnimationFrame(() => this.#resize());
  }

  async #enableMentions() {
    // If the server is unreachable, typing still works without mention completion.
    const loaded = await import("./mentions.js").catch(() => null);
    this.#mentions = loaded?.mentionSuggestions(this.#field, this.#options.getMembers);
    if (this.#mentions) this.element.prepend(this.#mentions.element);
  }

  /** @param {string} label */
  setLabel(label) {
    this.#field.ariaLabel = this.#field.placeholder = label;
  }

  focus() {
    this.#field.focus();
  }

  /** @param {Api.Message | null} message */
  replyTo(message) {
    this.#state.replyTo = message;
    this.#drawExtras();
    this.focus();
  }

  /** @param {HTMLElement} area */
  acceptDropsOn(area) {
    area.addEventListener("dragover", (event) => {
      if (!event.dataTransfer?.types.includes("Files") || !this.element.isConnected) return;
      event.preventDefault();
      area.classList.add("dropping");
    });
    area.addEventListener("dragleave", () => area.classList.remove("dropping"));
    area.addEventListener("drop", (event) => {
      area.classList.remove("dropping");
      if (!event.dataTransfer?.files.length) return;
      event.preventDefault();
      this.#attach([...event.dataTransfer.files]);
    });
  }

  /** @param {ClipboardEvent} event */
  #handlePaste(event) {
    const { files = [], types = [] } = event.clipboardData ?? {};
    // Office programs also put an image of copied text on the clipboard. Paste the text.
    if (!files.length || (types.includes("text/plain") && types.includes("text/html"))) return;
    event.preventDefault();
    this.#attach([...files]);
  }

  /** @param {File[]} files */
  #attach(files) {
    for (const file of files) {
      if (file.size > MAX_FILE_BYTES) toast(`${file.name} is over ${fileSize(MAX_FILE_BYTES)}`);
      else if (this.#state.files.length === MAX_FILES)
        toast(`A message takes ${MAX_FILES} files at most`);
      else this.#state.files.push(file);
    }
    this.#drawExtras();
    this.focus();
  }

  #drawExtras() {
    const { files, replyTo } = this.#state;
    const chips = files.map((file, index) => {
      const remove = iconButton("close", `Remove ${file.name}`, () => {
        files.splice(index, 1);
        this.#attach([]);
      });
      return h("span", "chip", chipContent("file", file.name, fileSize(file.size)), remove);
    });
    const cancel = iconButton("close", "Cancel reply", () => this.replyTo(null));
    setChildren(this.#extras, replyTo && h("div", "quotation", quotation(replyTo), cancel), chips);
    this.#resize();
  }

  get #isEmpty() {
    return !this.#state.text.trim() && !this.#state.files.length;
  }

  #resize() {
    this.sendButton.disabled = this.#laterButton.hidden = this.#isEmpty;
    this.#field.style.height = "";
    if (this.#field.value && this.#field.isConnected)
      this.#field.style.height = `${this.#field.scrollHeight}px`;
  }

  #handleInput() {
    this.#state.text = this.#field.value;
    this.#options.onTyping?.(this.#field.value !== "");
    this.#resize();
  }

  /** @param {KeyboardEvent} event */
  #handleKey(event) {
    if (isComposing(event) || event.altKey || this.#mentions?.handleKey(event)) return;
    const sends = this.needsCtrlToSend ? event.ctrlKey || event.metaKey : !event.shiftKey;
    if (event.key === "Enter" && sends) this.send();
    else if (event.key === "ArrowUp" && !this.#field.value) this.#options.onArrowUp?.();
    else if (event.key !== "Escape") return;
    else if (!this.#mentions || this.#mentions.element.hidden) this.replyTo(null);
    else this.#mentions.show([]);
    event.preventDefault();
  }

  /** @param {Pick<ComposerState, "fields" | "tagText">} [extras] */
  send(extras) {
    if (this.#isEmpty) return;
    // Keep leading spaces, which may be code indentation.
    const text = this.#state.text.replace(/^\s*\n/, "").trimEnd();
    if ([...text].length > MAX_CHARACTERS) {
      return void toast(
        `That is over ${MAX_CHARACTERS.toLocaleString()} characters. Attach it as a file.`,
      );
    }
    send(this.#options.target, { ...this.#state, ...extras, text });
    this.#state.files = [];
    this.#field.value = "";
    this.#mentions?.show([]);
    this.#handleInput();
    this.replyTo(null);
    this.#options.onSend?.();
    return true;
  }
}
