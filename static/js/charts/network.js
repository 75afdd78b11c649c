import { svg } from "./svg.js";

const MAX_NODES = 10;
const [WIDTH, HEIGHT, RADIUS_X, RADIUS_Y] = [380, 290, 130, 102];
const NODE_RADIUS = 9;

/** @typedef {{ id: string, label: string, isGroup?: boolean }} GraphNode */
/** @typedef {{ from: GraphNode, to: GraphNode, count: number }} Link */
/** @typedef {{ x: number, y: number }} Point */

/** @param {Point} from @param {Point} to @param {number} distance */
function towards(from, to, distance) {
  const share = distance / Math.hypot(to.x - from.x, to.y - from.y);
  return { x: from.x + (to.x - from.x) * share, y: from.y + (to.y - from.y) * share };
}

/**
 * A curved arrow. It bends to the right, so that opposite arrows between two nodes do not overlap.
 * @param {Point} from
 * @param {Point} to
 * @param {number} weight From 0 to 1.
 */
function arrow(from, to, weight) {
  const bend = {
    x: (from.x + to.x) / 2 - (to.y - from.y) * 0.14,
    y: (from.y + to.y) / 2 + (to.x - from.x) * 0.14,
  };
  const [start, tip, headBase] = [
    towards(from, bend, NODE_RADIUS + 5),
    towards(to, bend, NODE_RADIUS + 5),
    towards(to, bend, NODE_RADIUS + 14),
  ];
  const [dx, dy] = [(tip.y - headBase.y) * 0.55, (headBase.x - tip.x) * 0.55];
  const d = `M${start.x} ${start.y}Q${bend.x} ${bend.y} ${headBase.x} ${headBase.y}`;
  const points = `${tip.x},${tip.y} ${headBase.x + dx},${headBase.y + dy} ${headBase.x - dx},${headBase.y - dy}`;
  return [svg("path", { d, "stroke-width": 1 + 3.5 * weight }), svg("polygon", { points })];
}

/**
 * Shortens text by cutting out the middle, since agents' names often differ only at the end.
 * @param {string} text
 * @param {number} maxLength
 */
function shorten(text, maxLength) {
  const [characters, half] = [[...text], maxLength / 2];
  if (characters.length <= maxLength) return text;
  return [...characters.slice(0, half), "…", ...characters.slice(1 - half)].join("");
}

/** @param {GraphNode} node @param {Point} point @param {boolean} isCrowded */
function nodeElement({ id, label, isGroup }, { x, y }, isCrowded) {
  const short = shorten(label, isCrowded ? 10 : 16);
  const box = {
    x: x - NODE_RADIUS,
    y: y - NODE_RADIUS,
    width: 2 * NODE_RADIUS,
    height: 2 * NODE_RADIUS,
    rx: 4,
  };
  return svg(
    "g",
    { class: isGroup ? "node group-node" : "node" },
    svg("title", {}, isGroup ? label : id),
    svg("rect", box),
    svg("text", { x, y: y < HEIGHT / 2 - 1 ? y - NODE_RADIUS - 7 : y + NODE_RADIUS + 15 }, short),
  );
}

/**
 * Draws the busiest senders and recipients on a ring, with an arrow for each direction of traffic.
 * @param {Link[]} links The busiest first.
 */
export function networkGraph(links) {
  const allNodes = new Map(links.flatMap(({ from, to }) => [from, to]).map((one) => [one.id, one]));
  // Sorted by id, so that nodes keep their positions when the counts change.
  const nodes = [...allNodes.values()].slice(0, MAX_NODES).sort((a, b) => a.id.localeCompare(b.id));
  const points = nodes.map((_, index) => {
    const angle = (2 * Math.PI * (index + 0.5)) / nodes.length;
    return {
      x: WIDTH / 2 - RADIUS_X * Math.sin(angle),
      y: HEIGHT / 2 + RADIUS_Y * Math.cos(angle),
    };
  });
  const pointOf = (/** @type {GraphNode} */ node) =>
    points[nodes.findIndex(({ id }) => id === node.id)];
  const isCrowded = nodes.length > 6;
  const arrows = links
    .filter(({ from, to }) => pointOf(from) && pointOf(to))
    .map(({ from, to, count }) =>
      svg(
        "g",
        { class: "arrow" },
        svg("title", {}, `${from.label} to ${to.label}: ${count}`),
        arrow(pointOf(from), pointOf(to), count / links[0].count / (isCrowded ? 2 : 1)),
      ),
    );
  const who = nodes.length < allNodes.size ? `the busiest ${nodes.length}` : nodes.length;
  const name = `Who talks to whom, among ${who}. The table has the figures.`;
  return svg(
    "svg",
    { class: "network", role: "img", "aria-label": name, viewBox: `0 0 ${WIDTH} ${HEIGHT}` },
    arrows,
    nodes.map((node, index) => nodeElement(node, points[index], isCrowded)),
  );
}
