const CIRCLE = "M3 10a7 7 0 1 0 14 0 7 7 0 1 0-14 0";
const PERSON = "M5 6.5a3 3 0 1 0 6 0 3 3 0 1 0-6 0M2.5 16.5c0-6 11-6 11 0";

/** SVG paths on a 20 × 20 grid. */
export const PATHS = {
  agent: "M4 7h12v9H4zM10 7V3.5M7.5 11v1M12.5 11v1M1.5 10.5v2M18.5 10.5v2",
  archive: "M3 4h14v4H3zM4.5 8v8h11V8M8.5 11h3",
  attach: "M14.5 7v6a4.5 4.5 0 0 1-9 0V5.5a3 3 0 0 1 6 0V13a1.5 1.5 0 0 1-3 0V7",
  back: "M12 4l-6 6 6 6",
  chart: "M4 16v-5M10 16V4M16 16V8",
  check: "M4.5 10.5l3.5 3.5 7.5-8",
  checks: "M1.5 10.5L5 14l7.5-8M10.5 13.5l.5.5 7.5-8",
  clock: `${CIRCLE}M10 6v4l2.5 2`,
  close: "M5 5l10 10M15 5L5 15",
  contacts: "M4 3h12v14H4zM8 8a2 2 0 1 0 4 0 2 2 0 1 0-4 0M7 14c1-2 5-2 6 0",
  copy: "M7 7h9.5v9.5H7zM13 4V3.5H3.5V13H4",
  down: "M10 4v12M5 11l5 5 5-5",
  file: "M5 2.5h6.5l4 4v11H5zM11 3v4h4",
  flag: "M5 17.5v-14h11l-2.5 4 2.5 4H5",
  group: "M8 3.5l-2 13M14 3.5l-2 13M4 7.5h13M3 12.5h13",
  info: `${CIRCLE}M10 9.5v4M10 6.5v.1`,
  jump: "M11 2.5L4.5 11H9.5L9 17.5 15.5 9H10.5z",
  link: "M8 5H4v11h11v-4M11 3.5h5.5V9M16 4l-7 7",
  more: "M4 10h1v.5H4zM9.5 10h1v.5h-1zM15 10h1v.5h-1z",
  muted: "M3 8h3l4-3.5v11L6 12H3zM13.5 8l4 4M17.5 8l-4 4",
  people: `${PERSON}M13.5 4c2.5 1 2.5 4 0 5M15.5 12.5c1.5 1 2 2 2 4`,
  plus: "M10 4v12M4 10h12",
  reply: "M8 4.5L3.5 9 8 13.5M4 9h7c4 0 5.5 2.5 5.5 6.5",
  search: "M3.5 9a5.5 5.5 0 1 0 11 0 5.5 5.5 0 1 0-11 0M13 13l4 4",
  send: "M10 16V4M5 9l5-5 5 5",
  shield: "M10 2.5l6 2V10c0 4-3 6-6 7.5C7 16 4 14 4 10V4.5z",
  tag: "M3 3h7l7 7-7 7-7-7zM6.5 6.5v.1",
};

/** @param {IconName} name */
export function icon(name) {
  const namespace = "http://www.w3.org/2000/svg";
  const svg = document.createElementNS(namespace, "svg");
  svg.setAttribute("viewBox", "0 0 20 20");
  svg.setAttribute("aria-hidden", "true");
  svg.appendChild(document.createElementNS(namespace, "path")).setAttribute("d", PATHS[name]);
  return svg;
}
