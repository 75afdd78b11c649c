// The lines above the composer: who is working, for how long, on which step, and what is queued.

import { api, ignoreApiError, path } from "../core/api.js";
import { on } from "../core/events.js";
import { h, keyedList } from "../lib/dom.js";
import { every } from "../lib/tasks.js";
import { stepList } from "../runs/steps.js";
import { button, tag } from "../ui/controls.js";

/** Whether the user last left a run's steps open. The next run's steps start the same way. */
let prefersStepsOpen = false;

/** @param {string} start */
function timeSince(start) {
  const seconds = Math.max(0, Math.floor((Date.now() - Date.parse(start)) / 1000));
  const minutes = Math.floor(seconds / 60);
  if (!minutes) return `${seconds} s`;
  if (minutes < 60) return `${minutes} min ${seconds % 60} s`;
  return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/**
 * Shows a run's current step, and unfolds to all its steps.
 * @param {string} runId
 */
function foldedSteps(runId) {
  const [current, list] = [h("bdi", "current-step truncate"), stepList()];
  const summary = h("summary", "", h("span", "step-line", h("span", "name", "Steps"), current));
  const element = h("details", { open: prefersStepsOpen }, summary, list.element);
  const reload = () =>
    element.open &&
    api.get(path`/v1/runs/${runId}/steps`).then(({ steps }) => list.showAll(steps), ignoreApiError);
  summary.addEventListener("click", () => (prefersStepsOpen = !element.open));
  element.addEventListener("toggle", reload);

  /** @param {string | null | undefined} title */
  function showTitle(title) {
    current.textContent = title ?? "";
    element.hidden = !title && !list.element.hasChildNodes();
  }

  /** @param {Api.RunStep} step */
  function showStep(step) {
    if (element.open) list.showStep(step);
    if (step.status !== "pending") showTitle(step.title);
    element.hidden = false;
  }
  return { element, reload, showTitle, showStep };
}

/**
 * One agent's line, for its running run or else its oldest queued one.
 * @param {Api.RunProgress} run
 * @param {() => unknown} refresh
 */
function agentLine({ id, agent, status, started_at, is_yours, has_details }, refresh) {
  const isRunning = status === "running";
  const [timer, queue] = [h("span", { class: "elapsed", role: "timer" }), tag("")];
  const stop = button("Stop", () =>
    api.post(path`/v1/runs/${id}/cancel`, { queued: true }).finally(refresh),
  );
  stop.ariaLabel = `Stop ${agent}`;
  const steps = isRunning && has_details ? foldedSteps(id) : undefined;
  const label = h("span", "", `${agent} ${isRunning ? "is working…" : "has not started"}`);
  const element = h(
    "li",
    status,
    h("p", "", label, isRunning && timer, queue, is_yours && stop),
    steps?.element,
  );
  const tick = () => isRunning && started_at && (timer.textContent = timeSince(started_at));

  /** @param {Api.RunProgress} run @param {number} queued */
  function update(run, queued) {
    queue.textContent = `${queued} queued`;
    queue.hidden = !queued;
    steps?.showTitle(run.step);
    tick();
  }
  return { id, element, steps, tick, update };
}

/** @param {() => unknown} refresh @param {AbortSignal} signal */
export function runStatusLines(refresh, signal) {
  const list = h("ul", { class: "run-status", "aria-label": "Agents at work" });
  // The list changes every second, so screen readers are told only who is working.
  const announcer = h("div", { class: "visually-hidden", role: "status" });
  const drawLines = keyedList(list);
  /** @type {Map<string, ReturnType<typeof agentLine>>} */
  let lines = new Map();

  /** @param {Api.RunProgress[]} runs */
  function draw(runs) {
    const running = runs.filter(({ status }) => status === "running");
    const pending = runs.filter(({ status }) => status === "pending");
    const open = [...running, ...pending];
    const previous = lines;
    lines = new Map();
    for (const agent of [...new Set(open.map((run) => run.agent))].sort()) {
      const [run] = open.filter((one) => one.agent === agent);
      const key = [run.id, run.status, run.started_at, run.has_details].join();
      const line = previous.get(key) ?? agentLine(run, refresh);
      line.update(run, pending.filter((one) => one.agent === agent).length);
      lines.set(key, line);
    }
    drawLines([...lines].map(([key, { element }]) => ({ key, draw: () => element })));
    const news = running.length ? `Working: ${running.map((run) => run.agent).join(", ")}` : "";
    if (announcer.textContent !== news) announcer.textContent = news;
  }

  /**
   * Returns false if no line shows that run's steps yet.
   * @param {Events["run.step"]} frame
   */
  function showStep({ run_id, step }) {
    const steps = [...lines.values()].find(({ id }) => id === run_id)?.steps;
    steps?.showStep(step);
    return Boolean(steps);
  }

  every(1000, () => lines.forEach((line) => line.tick()), signal);
  on("connected", () => lines.forEach((line) => line.steps?.reload()), signal);
  return { element: h("div", "", list, announcer), draw, showStep };
}
