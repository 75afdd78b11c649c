// Shows what the server adds to a message: tags, e-mail headers and model usage.

import { path } from "../core/api.js";
import { me } from "../core/session.js";
import { h } from "../lib/dom.js";
import { plural } from "../lib/format.js";
import { tag } from "../ui/controls.js";

const EMAIL_TAGS = {
  queued: ["E-mail queued", ""],
  sent: ["E-mail sent", ""],
  failed: ["E-mail failed", "danger"],
  bounced: ["E-mail bounced", "danger"],
};
export const TRIGGER_LABELS = { manual: "Started by hand", scheduled: "Routine", event: "Alert" };
const RISK_KINDS = { low: "", medium: "warning", high: "danger" };

const dollars = new Intl.NumberFormat(undefined, {
  style: "currency",
  currency: "USD",
  maximumFractionDigits: 4,
});

/** @param {Api.Message} message */
export function audienceTag({ visibility, author, persona, email }) {
  if (me.customer) return email?.third_party && tag("Not written by you", "danger");
  if (!visibility) return null;
  if (visibility === "internal") return tag("Internal note", "note");
  if (visibility === "system") return tag("Customer sees this", "outbound");
  if (email?.third_party) return tag("Not from the customer's address", "warning");
  if (!author) return tag("From customer", "inbound");
  return tag(["To customer", persona && [" as ", h("bdi", "", persona)]], "outbound");
}

/** @param {Api.Message} message */
export function triggerTag({ trigger_type }) {
  return trigger_type && trigger_type !== "chat" && tag(TRIGGER_LABELS[trigger_type], "accent");
}

/** @param {Api.Safety | undefined} safety */
export function safetyTags(safety) {
  if (!safety || safety.level === "none") return null;
  const { level, signals, quarantined } = safety;
  const names = signals.join(", ").replaceAll("_", " ");
  return [
    tag(`${level[0].toUpperCase()}${level.slice(1)} risk: ${names}`, RISK_KINDS[level]),
    quarantined &&
      withTooltip(tag("Quarantined", "danger"), "It triggers no agent until the admin releases it"),
  ];
}

/** @param {HTMLElement} element @param {string} title */
function withTooltip(element, title) {
  return Object.assign(element, { title });
}

/** @param {Api.Message} message */
export const hasAnnotations = (message) =>
  message.safety?.signals.length ||
  message.signature_verified ||
  message.streaming_state === "interrupted" ||
  message.approved_by ||
  message.trigger_type ||
  message.email ||
  message.visibility;

/**
 * The tags shown beside the sender's name.
 * @param {Api.Message} message
 */
export function annotationTags(message) {
  const { safety, signature_verified, approved_by, email, streaming_state } = message;
  const mail = email?.status && email.status !== "received" && EMAIL_TAGS[email.status];
  return [
    audienceTag(message),
    triggerTag(message),
    streaming_state === "interrupted" &&
      withTooltip(tag("Interrupted", "warning"), "Its writer stopped before the end"),
    safetyTags(safety),
    signature_verified && tag("Signature verified", "accent"),
    approved_by && tag(`Approved by ${approved_by}`),
    mail && tag(mail[0], mail[1]),
    email?.automatic &&
      withTooltip(tag("Automatic"), "An auto-reply or a bounce, which triggers no agent"),
  ];
}

/** @param {Api.Message} message */
export function thirdPartyWarning({ email }) {
  if (!me.customer || !email?.third_party) return null;
  const source = email.from ? [", from ", h("bdi", "name", email.from)] : "";
  return h("p", "third-party", "Someone else sent this by e-mail in your name", source, ".");
}

/** @param {Api.Message} message */
export function emailHeaders({ subject, cc, email }) {
  /** @param {string} name @param {string | undefined} value */
  const line = (name, value) => value && h("span", "", `${name} `, h("bdi", "", value));
  const href = email?.original_id && path`/v1/attachments/${email.original_id}`;
  const parts = [
    line("Subject", subject),
    !me.customer && line("From", email?.from),
    line("Cc", cc?.join(", ")),
    href && h("a", { href, download: "original.eml" }, "Original e-mail"),
  ];
  return parts.some(Boolean) && h("div", "email-headers", parts);
}

/** @param {Api.Message} message */
export function messageFootnote({ usage: { model, token_count, cost_usd } = {}, email }) {
  const isTiny = cost_usd && cost_usd < 0.0001;
  const usageParts = [
    model,
    token_count !== undefined && plural(token_count, "token"),
    cost_usd !== undefined &&
      (isTiny ? `under ${dollars.format(0.0001)}` : dollars.format(cost_usd)),
  ].filter(Boolean);
  const kind = email?.status === "queued" ? "" : "failed";
  return [
    email?.error && h("div", `send-error ${kind}`, email.error),
    usageParts.length > 0 &&
      h(
        "div",
        { class: "model-usage", title: "As reported by the sender" },
        usageParts.join(" · "),
      ),
  ];
}
