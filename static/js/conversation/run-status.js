import { api, ignoreApiError, path } from "../core/api.js";
import { on } from "../core/events.js";
import { h, keyedList } from "../lib/dom.js";
import { coalesced } from "../lib/tasks.js";
import { button } from "../ui/controls.js";

const MAX_RUNS = 20;

/** @param {Api.Run} run @param {() => unknown} reload */
function statusLine({ id, agent, status, error }, reload) {
  /** @param {string} label @param {string} step */
  const action = (label, step) =>
    button(label, () => api.post(path`/v1/runs/${id}/${step}`).finally(reload));
  if (status === "running") {
    return h("p", "", h("span", "truncate", `${agent} is working…`), action("Stop", "cancel"));
  }
  return h(
    "p",
    "failed",
    h("a", { class: "truncate", href: path`#/agents/${agent}` }, `${agent} failed: ${error}`),
    action("Retry", "retry"),
  );
}

/**
 * Shows which of the user's agents are running in a conversation, and whether the last run failed.
 * @param {string} id
 * @param {AbortSignal} signal
 */
export function runStatusLines(id, signal) {
  const element = h("div", { class: "run-status", role: "status" });
  const draw = keyedList(element);
  /** @type {() => Promise<unknown>} */
  const reload = coalesced(async () => {
    if (signal.aborted) return;
    const query = { conversation_id: id, limit: MAX_RUNS };
    /** @type {{ runs: Api.Run[] }[]} */
    const [running, newest] = await Promise.all([
      api.get("/v1/runs", { ...query, status: "running" }),
      api.get("/v1/runs", { ...query, limit: 1 }),
    ]);
    const failed = newest.runs.filter(({ status }) => status === "failed");
    const shown = new Map([...running.runs, ...failed].map((run) => [run.id, run]));
    draw(
      [...shown].map(([key, run]) => ({
        key,
        version: run.status,
        draw: () => statusLine(run, reload),
      })),
    );
  });
  const refresh = () => reload().catch(ignoreApiError);
  on("run.updated", (run) => run.conversation_id === id && refresh(), signal);
  on("connected", refresh, signal);
  refresh();
  return element;
}
