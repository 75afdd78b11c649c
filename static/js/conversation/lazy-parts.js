// Most messages are only text, so what draws the rest is fetched with the first that needs it.

/** @type {typeof import("./rich-rows.js") | undefined} */
export let rich;

/** @param {Api.Message} one */
export const hasMarks = (one) =>
  one.safety?.signals.length ||
  one.signature_verified ||
  one.streaming_state === "interrupted" ||
  one.approved_by ||
  one.email ||
  one.visibility;

/** @param {Api.Message} one */
const isRich = (one) =>
  one.content.data ||
  one.files.length + one.attachments.length + one.mentions.length ||
  /<(pre|table)/.test(one.html ?? "") ||
  one.usage ||
  one.deleted_at ||
  hasMarks(one);

/** @param {Api.Message[]} messages */
export async function prepareRows(messages) {
  if (messages.some(isRich)) rich ??= await import("./rich-rows.js");
  return messages;
}
