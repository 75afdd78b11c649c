/** @param {number} value */
export const count = (value) => value.toLocaleString();

/**
 * Formats dollars, with four decimals for small amounts, since a reply often costs under a cent.
 * @param {number} value
 */
export function dollars(value) {
  const maximumFractionDigits = value < 0.1 ? 4 : 2;
  return value.toLocaleString([], { style: "currency", currency: "USD", maximumFractionDigits });
}

/** @param {number} centicredits @param {"auto" | "always"} [signDisplay] */
export function credits(centicredits, signDisplay) {
  return (centicredits / 100).toLocaleString([], { minimumFractionDigits: 2, signDisplay });
}

/**
 * Formats a date in UTC, because the server counts usage by UTC day.
 * @param {string | number} time
 */
export function utcDay(time) {
  return new Date(time).toLocaleDateString([], { month: "short", day: "numeric", timeZone: "UTC" });
}

/** @param {number} value */
export function bytes(value) {
  const units = ["B", "KiB", "MiB", "GiB", "TiB"];
  const power = Math.max(
    0,
    units.findLastIndex((_, index) => value >= 1024 ** index),
  );
  const amount = (value / 1024 ** power).toLocaleString([], { maximumFractionDigits: 1 });
  return `${amount} ${units[power]}`;
}
