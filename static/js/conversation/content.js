// Renders a message's content: text, data, files and links.

import { path } from "../core/api.js";
import { h, queryAll } from "../lib/dom.js";
import { fileSize, plural, resourceName } from "../lib/format.js";
import { icon } from "../lib/icons.js";
import { copyable } from "../ui/controls.js";

/** @param {Api.Message} message */
export function messageContent(message) {
  const { content, files, attachments } = message;
  const extras = [...files.map(file), ...attachments.flatMap(reference)];
  return [
    content.text && prose(message),
    content.data && collapsibleJson(content.data),
    extras.length > 0 && h("div", "attachments", extras),
  ];
}

/** @param {Api.Message} message */
function prose({ html, content, mentions }) {
  if (!html) return h("div", { class: "prose verbatim", dir: "auto" }, content.text);
  const element = h("div", { class: "prose", dir: "auto" });
  // eslint-disable-next-line no-restricted-properties -- The server has sanitised this.
  element.innerHTML = html;
  for (const pre of queryAll(element, "pre"))
    pre.replaceWith(copyable(h("pre", { tabindex: 0 }, pre.textContent)));
  for (const table of queryAll(element, "table")) table.tabIndex = 0;
  if (mentions.length) highlightMentions(element, mentions);
  return element;
}

/** @param {HTMLElement} element @param {string[]} handles */
function highlightMentions(element, handles) {
  const names = new Set(handles.flatMap((handle) => [`@${handle}`, `@${handle.split("@")[0]}`]));
  for (const parent of queryAll(element, ":not(a, a *, code, pre)")) {
    for (const node of [...parent.childNodes]) {
      if (!(node instanceof Text)) continue;
      const parts = node.data.split(/(?<![\w@])(@[\w-]+(?:@[\w-]+)?)/);
      node.replaceWith(
        ...parts.map((part) => (names.has(part.toLowerCase()) ? h("span", "mention", part) : part)),
      );
    }
  }
}

/** @param {Record<string, unknown>} data */
export function collapsibleJson(data) {
  const summary = h(
    "summary",
    "truncate",
    h("span", "name", plural(Object.keys(data).length, "field")),
    h("code", "", JSON.stringify(data).slice(0, 160)),
  );
  const details = h("details", "json", summary);
  const expand = () =>
    details.append(copyable(h("pre", { tabindex: 0 }, JSON.stringify(data, null, 2)), "Copy JSON"));
  details.addEventListener("toggle", expand, { once: true });
  return details;
}

/** @param {Api.FileInfo} info */
function file({ attachment_id, filename, size, is_image }) {
  const href = path`/v1/attachments/${attachment_id}`;
  const chip = () =>
    h(
      "a",
      { class: "chip", href, download: filename },
      chipContent("file", filename, fileSize(size)),
    );
  if (!is_image) return chip();
  const image = h("img", { src: href, alt: filename, loading: "lazy" });
  const link = h("a", { class: "thumbnail", href, target: "_blank", title: filename }, image);
  image.addEventListener("error", () => link.replaceWith(chip()));
  return link;
}

/** @param {Api.Attachment} attachment @returns {HTMLElement[]} */
function reference(attachment) {
  if (attachment.kind === "resource")
    return [h("span", "chip", chipContent("tag", resourceName(attachment)))];
  if (attachment.kind !== "link" || !/^https?:\/\//i.test(attachment.url)) return [];
  const attributes = {
    class: "chip",
    href: attachment.url,
    target: "_blank",
    rel: "noopener noreferrer",
  };
  return [h("a", attributes, chipContent("link", attachment.url.replace(/^https:\/\//, "")))];
}

/** @param {IconName} name @param {string} label @param {string} [detail] */
export function chipContent(name, label, detail) {
  return [icon(name), h("bdi", "truncate", label), detail && h("span", "detail", detail)];
}
