// What a row shows beyond plain text.

import { messageContent } from "./content.js";
import { messageEnvelope, messageFootnote, thirdPartyWarning } from "./marks.js";

export { messageMarks } from "./marks.js";
export { noticeRow } from "./notices.js";

/** @param {Api.Message} message */
export function messageBody(message) {
  return [
    thirdPartyWarning(message),
    messageEnvelope(message),
    messageContent(message),
    messageFootnote(message),
  ];
}
