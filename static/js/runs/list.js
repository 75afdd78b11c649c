import { api, path, qualifiedHandle } from "../core/api.js";
import { refreshOn } from "../core/refresh-on.js";
import { h } from "../lib/dom.js";
import { excerpt, fullTime, plural, shortTime } from "../lib/format.js";
import { button } from "../ui/controls.js";
import { note, pollingRegion, row, rows, section } from "../ui/page.js";
import { duration, errorText, hasOutput, runButtons, statusTag, triggerName } from "./describe.js";

const PAGE_SIZE = 10;
const MAX_RUNS = 500;

export const RUN_EVENTS = /** @type {(keyof Events)[]} */ (["run.requested", "run.updated"]);

/**
 * An alert's text says more than the notice that quotes it.
 * @param {Api.Message} input
 */
function inputExcerpt(input) {
  const quoted = input.type === "system" && input.content.data?.text;
  return excerpt(typeof quoted === "string" ? { ...input, content: { text: quoted } } : input);
}

/** @param {Api.Run} run @param {boolean} namesAgent @param {() => unknown} reload */
function runRow(run, namesAgent, reload) {
  const { id, agent, status, input, error, attempts, created_at, reply_id, merged_into } = run;
  const title = input ? inputExcerpt(input) || "A message" : "A message that it can no longer see";
  const details = [
    namesAgent && agent,
    triggerName(run),
    duration(run),
    attempts > 1 && plural(attempts, "attempt"),
    merged_into && "Handled by a later run",
    status === "completed" && !merged_into && !reply_id && !hasOutput(run) && "No reply",
    status !== "failed" && error,
  ];
  return [
    row(
      null,
      [statusTag(run), h("a", { class: "truncate", href: path`#/runs/${id}` }, title)],
      [
        h("span", { title: fullTime(created_at) }, shortTime(created_at)),
        details.map((detail) => detail && ` · ${detail}`),
      ],
      runButtons(run, reload),
    ),
    errorText(run),
  ];
}

/** @param {AbortSignal} signal @param {string} [handle] By default, all of the user's agents. */
export async function runsSection(signal, handle) {
  let limit = PAGE_SIZE;
  const showMore = () => {
    limit = Math.min(limit * 3, MAX_RUNS);
    return list.reload();
  };
  /** @type {Record<string, string>} */
  const query = handle ? { agent: qualifiedHandle(handle) } : {};
  /** @type {ReturnType<typeof pollingRegion>} */
  const list = pollingRegion(
    signal,
    async () => {
      /** @type {{ runs: Api.Run[] }} */
      const { runs } = await api.get("/v1/runs", { ...query, limit });
      return { runs, hasMore: runs.length === limit && limit < MAX_RUNS };
    },
    ({ runs, hasMore }) =>
      runs.length
        ? [
            rows(runs.map((run) => runRow(run, !handle, list.reload))),
            hasMore && button("Show more", showMore),
          ]
        : note(
            "None yet. While an agent’s triggers are on, each message that wakes it makes a run.",
          ),
  );
  refreshOn(RUN_EVENTS, list.refresh, signal);
  await list.reload();
  return section(handle ? "Runs" : "Latest runs", list.element);
}
