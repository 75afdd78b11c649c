import { fill, h } from "../lib/dom.js";
import { SUBMIT_KEYS } from "../shell/shortcuts.js";
import { Composer, drafts } from "./composer.js";

const DEFAULT_PERSONA = "Customer Service";
const KEYS_HINT = matchMedia("(pointer: coarse)").matches ? "" : ` ${SUBMIT_KEYS} sends.`;

/** Writes either a note or a reply to the customer. It starts on a note, and returns to one. */
export class CaseComposer extends Composer {
  #case;
  #draft;
  #isReply = false;
  #noteTab = this.#tab("Internal note", false);
  #replyTab = this.#tab("Reply to customer", true);
  #consequence = h("span", { class: "consequence", role: "status" });
  #inputs = {
    persona: h("input", { maxlength: 100, placeholder: DEFAULT_PERSONA }),
    subject: h("input", { maxlength: 300, placeholder: "That of the thread" }),
    cc: h("input", {
      inputmode: "email",
      autocapitalize: "none",
      placeholder: "Addresses, with commas",
    }),
  };
  #envelope;

  /** @param {ComposerOptions} options @param {Api.Case} details */
  constructor(options, details) {
    super({
      ...options,
      // A completed handle would tell the customer who is on the staff.
      getMembers: () =>
        this.#isReply
          ? []
          : options.getMembers().filter(({ handle }) => handle !== details.customer),
    });
    this.#case = details;
    this.#draft = /** @type {Draft} */ (drafts.get(options.place));
    const { persona, subject, cc } = this.#inputs;
    this.#envelope = h(
      "div",
      { class: "composer-envelope", oninput: () => this.#remember() },
      h("label", "", "Send as", persona),
      details.channel === "email" && [h("label", "", "Subject", subject), h("label", "", "Cc", cc)],
    );
    const kept = this.#draft.fields ?? {};
    for (const [name, input] of Object.entries(this.#inputs)) input.value = `${kept[name] ?? ""}`;
    const tabs = { class: "composer-modes", role: "group", "aria-label": "Who will see it" };
    this.element.prepend(
      h("div", tabs, this.#noteTab, this.#replyTab, this.#consequence),
      this.#envelope,
    );
    this.sendButton.className = "button send";
    this.#choose(kept.audience === "customer");
  }

  /** @param {string} label @param {boolean} isReply */
  #tab(label, isReply) {
    const onclick = () => {
      // An answer to a note is about something that the customer has not seen.
      if (isReply && this.#draft.replyTo?.visibility === "internal") this.replyTo(null);
      this.#choose(isReply);
      this.focus();
    };
    return h("button", { type: "button", onclick }, label);
  }

  /** @param {boolean} isReply */
  #choose(isReply) {
    const { channel, customer, customer_email } = this.#case;
    const isMail = channel === "email";
    this.#isReply = this.isDeliberate = isReply;
    this.element.dataset.audience = isReply ? "customer" : "internal";
    this.#noteTab.ariaPressed = String(!isReply);
    this.#replyTab.ariaPressed = String(isReply);
    this.#envelope.hidden = !isReply;
    const outcome = isMail ? `Goes by e-mail to ${customer_email}` : `${customer} will see this`;
    this.#consequence.textContent = isReply ? `${outcome}.${KEYS_HINT}` : "Only staff see this.";
    super.setLabel(isReply ? "Write to the customer" : "Write an internal note");
    const action = isReply ? (isMail ? "E-mail customer" : "Send to customer") : "Add note";
    fill(this.sendButton, action);
    this.sendButton.ariaLabel = this.sendButton.title = action;
    this.#remember();
  }

  /** In the draft, so that half a reply is still a reply after a visit elsewhere. */
  #remember() {
    const { persona, subject, cc } = this.#inputs;
    const reply = {
      audience: "customer",
      persona: persona.value.trim() || undefined,
      subject: subject.value.trim() || undefined,
      cc: cc.value.split(/[\s,;]+/).filter(Boolean),
    };
    this.#draft.fields = this.#isReply ? reply : { audience: "internal" };
    this.#draft.mark = this.describe();
  }

  describe() {
    return this.#isReply ? "Reply to customer" : "Internal note";
  }

  /** The label says who will see the text, so the view's own is not used. */
  setLabel() {}

  /** @param {Api.Message | null} message */
  replyTo(message) {
    if (message?.visibility === "internal") this.#choose(false);
    super.replyTo(message);
  }

  /** @param {Pick<Draft, "fields" | "mark">} [extras] */
  send(extras) {
    const isSent = super.send({
      fields: { ...this.#draft.fields, ...extras?.fields },
      mark: [this.describe(), extras?.mark].filter(Boolean).join(" · "),
    });
    if (!isSent) return;
    if (this.#isReply) this.#inputs.subject.value = this.#inputs.cc.value = "";
    this.#choose(false);
    return isSent;
  }
}
