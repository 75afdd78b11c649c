import { h } from "../lib/dom.js";

/**
 * Shows a message to a moderator as plain text, with no clickable link or image.
 * @param {Api.Message} message
 * @param {string[]} [extraLines]
 */
export function rawMessage({ content, files }, extraLines = []) {
  const parts = [
    content.text,
    content.data && JSON.stringify(content.data),
    ...files.map(({ filename }) => filename),
    ...extraLines,
  ];
  return h("pre", "", parts.filter(Boolean).join("\n"));
}
