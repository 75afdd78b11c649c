// The steps of a run, which are updated in place so that an open log stays as the reader left it.

import { h, keyedList } from "../lib/dom.js";
import { tag } from "../ui/controls.js";
import { humanize } from "../ui/filters.js";

const AT_END_PX = 8;

/** A step's detail. It follows the end of a growing text, unless the reader has scrolled up. */
function detailPane() {
  const shown = new Text();
  const element = h("pre", { class: "step-detail", tabindex: 0 }, shown);
  let latest = "";
  const isAtEnd = () => element.scrollHeight - element.scrollTop - element.clientHeight < AT_END_PX;
  const toEnd = () => (element.scrollTop = element.scrollHeight);

  /** @param {string} text @param {boolean} followsEnd */
  function update(text, followsEnd) {
    latest = text;
    const isFollowing = followsEnd && isAtEnd();
    if (text.startsWith(shown.data)) shown.appendData(text.slice(shown.length));
    // A long log loses its start as it grows, which would move the lines that are being read.
    else if (isFollowing || !followsEnd) shown.data = text;
    if (isFollowing) toEnd();
  }

  element.addEventListener("scroll", () => shown.data !== latest && update(latest, true));
  return { element, update, toEnd };
}

/** @param {boolean} startsOpen */
function stepRow(startsOpen) {
  const [element, line, pane] = [h("li"), h("span", "step-line"), detailPane()];
  const fold = h("details", { open: startsOpen }, h("summary", "", line), pane.element);
  let isLog = false;
  fold.addEventListener("toggle", () => {
    if (!fold.open) return;
    if (isLog) pane.toEnd();
    const isByUser = fold.contains(document.activeElement);
    if (isByUser) pane.element.scrollIntoView({ block: "nearest" });
  });

  /** @param {Api.RunStep} step */
  function update({ kind, title, status, detail }) {
    isLog = kind === "log";
    line.replaceChildren(
      tag(humanize(kind)),
      h("bdi", isLog ? "truncate" : "", title),
      isLog ? "" : h("span", { class: "detail", "data-status": status }, status),
    );
    const parent = detail ? fold.children[0] : element;
    if (line.parentElement !== parent) parent.replaceChildren(line);
    if (detail && fold.parentElement !== element) element.replaceChildren(fold);
    pane.update(detail ?? "", isLog);
  }
  return { element, update };
}

/** Frames and responses can arrive in any order, so each step keeps its newest version. */
export function stepList() {
  const element = h("ol", { class: "steps", "aria-label": "Steps" });
  const drawRows = keyedList(element);
  /** @type {Map<string, { step: Api.RunStep, row: ReturnType<typeof stepRow> }>} */
  let entries = new Map();

  /** @param {Api.RunStep} step @param {boolean} isAlone */
  function store(step, isAlone) {
    const known = entries.get(step.id);
    if (known && Date.parse(known.step.updated_at) > Date.parse(step.updated_at)) return known;
    // A log that is the only step is all that there is to see, so it needs no second click.
    const row = known?.row ?? stepRow(isAlone && step.kind === "log");
    row.update(step);
    entries.set(step.id, { step, row });
    return { step, row };
  }

  const draw = () =>
    drawRows([...entries].map(([key, { row }]) => ({ key, draw: () => row.element })));

  return {
    element,
    /** @param {Api.RunStep} step From a `run.step` frame. */
    showStep(step) {
      store(step, !entries.size);
      draw();
    },
    /** @param {Api.RunStep[]} steps All of the run's steps, in order. */
    showAll(steps) {
      const listed = new Map(steps.map((step) => [step.id, store(step, steps.length === 1)]));
      entries = new Map([...listed, ...entries]);
      draw();
    },
  };
}
