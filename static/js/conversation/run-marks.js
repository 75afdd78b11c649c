// The lines under a message whose run is queued or has failed.

import { api, path } from "../core/api.js";
import { h } from "../lib/dom.js";
import { icon } from "../lib/icons.js";
import { button } from "../ui/controls.js";

/** @param {Api.RunProgress[]} runs @returns {import("../lib/dom.js").Item} */
function queuedMark(runs) {
  const who = runs.length > 3 ? `${runs.length} agents` : runs.map((run) => run.agent).join(", ");
  return {
    key: `queued ${runs[0].message_id}`,
    version: who,
    draw: () => h("div", "run-mark queued", icon("clock"), `Queued for ${who}`),
  };
}

/**
 * @param {Api.RunProgress} run
 * @param {() => unknown} refresh
 * @returns {import("../lib/dom.js").Item}
 */
function failedMark({ id, agent, error, is_yours }, refresh) {
  const retry = () => api.post(path`/v1/runs/${id}/retry`).finally(refresh);
  const draw = () =>
    h(
      "div",
      "run-mark failed",
      h("span", "", `${agent} failed`, error && [": ", h("bdi", "", error)]),
      is_yours &&
        h(
          "span",
          "actions",
          button("Retry", retry),
          h("a", { href: path`#/runs/${id}` }, "Details"),
        ),
    );
  return { key: id, version: error, draw };
}

/**
 * Returns a function that gives the timeline items for one message.
 * @param {Api.RunProgress[]} runs
 * @param {() => unknown} refresh
 */
export function runMarks(runs, refresh) {
  return (/** @type {Api.Message} */ message) => {
    const triggered = runs.filter((run) => run.message_id === message.id);
    const queued = triggered.filter((run) => run.status === "pending");
    const failed = triggered.filter((run) => run.status === "failed");
    const marks = failed.map((run) => failedMark(run, refresh));
    return queued.length ? [...marks, queuedMark(queued)] : marks;
  };
}
