const DAY_MS = 86_400_000;

/** @param {Intl.DateTimeFormatOptions} options */
function formatter(options) {
  const { format } = new Intl.DateTimeFormat(undefined, options);
  return (/** @type {string} */ time) => format(new Date(time));
}

export const clockTime = formatter({ timeStyle: "short" });
export const fullTime = formatter({ dateStyle: "medium", timeStyle: "medium" });
const weekday = formatter({ weekday: "short" });
const shortDate = formatter({ month: "short", day: "numeric" });
const longDate = formatter({ dateStyle: "full" });

/**
 * Counts calendar days in the user's time zone.
 * @param {string} time
 */
function daysAgo(time) {
  const midnight = (/** @type {Date} */ date) => date.setHours(0, 0, 0, 0);
  return Math.round((midnight(new Date()) - midnight(new Date(time))) / DAY_MS);
}

/** @param {string} time */
export function dayName(time) {
  return ["Today", "Yesterday"][daysAgo(time)] ?? longDate(time);
}

/**
 * The time for today, the weekday within a week, otherwise the date.
 * @param {string} time
 */
export function shortTime(time) {
  const days = daysAgo(time);
  if (days < 1) return clockTime(time);
  return days < 7 ? weekday(time) : shortDate(time);
}

/** @param {number} bytes */
export function fileSize(bytes) {
  if (bytes < 1024) return `${bytes} B`;
  return bytes < 2 ** 20
    ? `${Math.round(bytes / 1024)} KiB`
    : `${(bytes / 2 ** 20).toFixed(1)} MiB`;
}

/** @param {number} count @param {string} noun */
export function plural(count, noun) {
  return `${count.toLocaleString()} ${noun}${count === 1 ? "" : "s"}`;
}

/** @param {Api.Named} who */
export function nameOf(who) {
  return who.display_name || who.handle;
}

/** @param {Api.Conversation} conversation */
export function titleOf({ group_name, participants }) {
  return group_name ?? participants.map(nameOf).join(", ");
}

/** @param {Api.Resource} resource */
export function resourceName({ resource_type, resource_id }) {
  return `${resource_type} ${resource_id}`;
}

/**
 * Strips the most visible Markdown syntax, for a one-line preview.
 * @param {string} text
 */
export function plainText(text) {
  return text.replace(/\[([^[\]]+)\]\([^()]+\)/g, "$1").replace(/```\w*|`|\*\*|~~|^#+ /g, "");
}

/** @param {Api.Message} message */
export function excerpt({ content, files }) {
  const whole = content.text ?? files[0]?.filename ?? JSON.stringify(content.data ?? "");
  return plainText(whole.trim().slice(0, 200).split("\n\n")[0]);
}
