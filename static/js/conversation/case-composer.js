import { h, setChildren } from "../lib/dom.js";
import { SUBMIT_KEYS } from "../shell/shortcuts.js";
import { Composer, composerStates } from "./composer.js";

const DEFAULT_PERSONA = "Customer Service";
const KEYS_HINT = matchMedia("(pointer: coarse)").matches ? "" : ` ${SUBMIT_KEYS} sends.`;

/**
 * A composer for internal notes and customer replies. It starts in note mode and returns to it
 * after each send.
 */
export class CaseComposer extends Composer {
  #case;
  #state;
  #isReply = false;
  #noteTab = this.#tab("Internal note", false);
  #replyTab = this.#tab("Reply to customer", true);
  #audienceHint = h("span", { class: "audience-hint", role: "status" });
  #inputs = {
    persona: h("input", { maxlength: 100, placeholder: DEFAULT_PERSONA }),
    subject: h("input", { maxlength: 300, placeholder: "That of the thread" }),
    cc: h("input", {
      inputmode: "email",
      autocapitalize: "none",
      placeholder: "Addresses, with commas",
    }),
  };
  #headerFields;

  /** @param {ComposerOptions} options @param {Api.Case} details */
  constructor(options, details) {
    super({
      ...options,
      // No mention completion in a reply, because it would reveal staff handles to the customer.
      getMembers: () =>
        this.#isReply
          ? []
          : options.getMembers().filter(({ handle }) => handle !== details.customer),
    });
    this.#case = details;
    this.#state = /** @type {ComposerState} */ (composerStates.get(options.target));
    const { persona, subject, cc } = this.#inputs;
    this.#headerFields = h(
      "div",
      { class: "composer-headers", oninput: () => this.#saveState() },
      h("label", "", "Send as", persona),
      details.channel === "email" && [h("label", "", "Subject", subject), h("label", "", "Cc", cc)],
    );
    const saved = this.#state.fields ?? {};
    for (const [name, input] of Object.entries(this.#inputs)) input.value = `${saved[name] ?? ""}`;
    const tabs = { class: "composer-modes", role: "group", "aria-label": "Who will see it" };
    this.element.prepend(
      h("div", tabs, this.#noteTab, this.#replyTab, this.#audienceHint),
      this.#headerFields,
    );
    this.sendButton.className = "button send";
    this.#setMode(saved.audience === "customer");
  }

  /** @param {string} label @param {boolean} isReply */
  #tab(label, isReply) {
    const onclick = () => {
      // A customer reply must not quote an internal note, which the customer cannot see.
      if (isReply && this.#state.replyTo?.visibility === "internal") this.replyTo(null);
      this.#setMode(isReply);
      this.focus();
    };
    return h("button", { type: "button", onclick }, label);
  }

  /** @param {boolean} isReply */
  #setMode(isReply) {
    const { channel, customer, customer_email } = this.#case;
    const isMail = channel === "email";
    this.#isReply = this.needsCtrlToSend = isReply;
    this.element.dataset.audience = isReply ? "customer" : "internal";
    this.#noteTab.ariaPressed = String(!isReply);
    this.#replyTab.ariaPressed = String(isReply);
    this.#headerFields.hidden = !isReply;
    const outcome = isMail ? `Goes by e-mail to ${customer_email}` : `${customer} will see this`;
    this.#audienceHint.textContent = isReply ? `${outcome}.${KEYS_HINT}` : "Only staff see this.";
    super.setLabel(isReply ? "Write to the customer" : "Write an internal note");
    const action = isReply ? (isMail ? "E-mail customer" : "Send to customer") : "Add note";
    setChildren(this.sendButton, action);
    this.sendButton.ariaLabel = this.sendButton.title = action;
    this.#saveState();
  }

  /** Saves the mode and headers, so that a half-written reply stays a reply after navigation. */
  #saveState() {
    const { persona, subject, cc } = this.#inputs;
    const reply = {
      audience: "customer",
      persona: persona.value.trim() || undefined,
      subject: subject.value.trim() || undefined,
      cc: cc.value.split(/[\s,;]+/).filter(Boolean),
    };
    this.#state.fields = this.#isReply ? reply : { audience: "internal" };
    this.#state.tagText = this.describe();
  }

  describe() {
    return this.#isReply ? "Reply to customer" : "Internal note";
  }

  /** Does nothing: `#setMode` sets the label, which says who will see the text. */
  setLabel() {}

  /** @param {Api.Message | null} message */
  replyTo(message) {
    if (message?.visibility === "internal") this.#setMode(false);
    super.replyTo(message);
  }

  /** @param {Pick<ComposerState, "fields" | "tagText">} [extras] */
  send(extras) {
    const isSent = super.send({
      fields: { ...this.#state.fields, ...extras?.fields },
      tagText: [this.describe(), extras?.tagText].filter(Boolean).join(" · "),
    });
    if (!isSent) return;
    if (this.#isReply) this.#inputs.subject.value = this.#inputs.cc.value = "";
    this.#setMode(false);
    return isSent;
  }
}
