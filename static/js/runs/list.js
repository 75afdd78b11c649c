import { api, path, qualifiedHandle } from "../core/api.js";
import { on } from "../core/events.js";
import { h } from "../lib/dom.js";
import { excerpt, fullTime, plural, shortTime } from "../lib/format.js";
import { button, tag } from "../ui/controls.js";
import { note, pollingRegion, row, rows, section } from "../ui/page.js";

const PAGE_SIZE = 10;
const MAX_RUNS = 500;

/** @type {Record<Api.Run["status"], [name: string, tone: string]>} */
const STATUSES = {
  pending: ["Pending", ""],
  running: ["Running", "accent"],
  awaiting_input: ["Awaiting input", "warning"],
  awaiting_approval: ["Awaiting approval", "warning"],
  completed: ["Completed", ""],
  failed: ["Failed", "danger"],
  cancelled: ["Cancelled", ""],
};

/** @param {Api.Run} run */
function duration({ started_at, finished_at }) {
  if (!started_at || !finished_at) return "";
  const seconds = (Date.parse(finished_at) - Date.parse(started_at)) / 1000;
  return seconds < 90 ? `${seconds.toFixed(1)} s` : `${Math.round(seconds / 60)} min`;
}

/** @param {Api.Run} run @param {() => unknown} reload */
function runRow(run, reload) {
  const { id, status, input, error, attempts, created_at, conversation_id, reply_id } = run;
  /** @param {string} label @param {string} step */
  const action = (label, step) =>
    button(label, () => api.post(path`/v1/runs/${id}/${step}`).finally(reload));
  const canRetry = status === "failed" || status === "cancelled";
  const trigger = input
    ? h(
        "a",
        { class: "truncate", href: path`#/c/${conversation_id}/${input.id}` },
        excerpt(input) || "A message",
      )
    : h("span", "detail", "A message that it can no longer see");
  const details = [
    input && `From ${input.sender}`,
    duration(run),
    attempts > 1 && plural(attempts, "attempt"),
    status === "completed" && !reply_id && "No reply",
    status !== "failed" && error,
  ];
  return [
    row(
      null,
      [tag(...STATUSES[status]), trigger],
      [
        h("span", { title: fullTime(created_at) }, shortTime(created_at)),
        details.map((detail) => detail && ` · ${detail}`),
      ],
      status === "awaiting_approval" &&
        reply_id &&
        h("a", { class: "button", href: path`#/approvals/${reply_id}` }, "Review"),
      canRetry ? action("Retry", "retry") : status !== "completed" && action("Cancel", "cancel"),
    ),
    status === "failed" && h("pre", { class: "run-error", tabindex: 0 }, error),
  ];
}

/** @param {string} handle @param {AbortSignal} signal */
export async function runsSection(handle, signal) {
  let limit = PAGE_SIZE;
  const showMore = () => {
    limit = Math.min(limit * 3, MAX_RUNS);
    return list.reload();
  };
  /** @type {ReturnType<typeof pollingRegion>} */
  const list = pollingRegion(
    signal,
    async () => {
      /** @type {{ runs: Api.Run[] }} */
      const { runs } = await api.get("/v1/runs", { agent: qualifiedHandle(handle), limit });
      return { runs, hasMore: runs.length === limit && limit < MAX_RUNS };
    },
    ({ runs, hasMore }) =>
      runs.length
        ? [
            rows(runs.map((run) => runRow(run, list.reload))),
            hasMore && button("Show more", showMore),
          ]
        : note("None yet. While its triggers are on, each message that wakes it makes a run."),
  );
  /** @param {Api.Run} run */
  const handleRun = (run) => run.agent === handle && list.refresh();
  on("run.requested", handleRun, signal);
  on("run.updated", handleRun, signal);
  await list.reload();
  return section("Runs", list.element);
}
