import { api, path, qualifiedHandle } from "../core/api.js";
import { navigate } from "../core/router.js";
import { me } from "../core/session.js";
import { h } from "../lib/dom.js";
import { button, menuButton, tag } from "../ui/controls.js";
import { confirmDialog } from "../ui/dialog.js";
import { note, pollingList, row, section, withReload } from "../ui/page.js";
import { editRoutineDialog, newRoutineDialog } from "./routine-dialogs.js";
import { watchRun } from "./start.js";

const TITLE_CHARS = 80;

// Names the browser's time zone, because the routine's may be another.
const nextTime = new Intl.DateTimeFormat(undefined, {
  year: "numeric",
  month: "short",
  day: "numeric",
  hour: "numeric",
  minute: "2-digit",
  timeZoneName: "short",
}).format;

/** @param {Api.Routine} routine @param {boolean} namesAgent @param {() => unknown} reload */
function routineRow(routine, namesAgent, reload) {
  const { id, agent, author, text, cron, timezone, paused, next_at, last_run_id, last_error } =
    routine;
  const route = path`/v1/routines/${id}`;
  const title = text.split("\n")[0].slice(0, TITLE_CHARS);
  const remove = () =>
    confirmDialog("Delete this routine?", `“${title}” starts no more runs.`, "Delete", () =>
      api.delete(route),
    );
  const runNow = async () => watchRun(await api.post(`${route}/run`));
  const getMenu = () =>
    withReload(reload, [
      { label: "Run now", run: runNow },
      { label: "Edit", run: () => editRoutineDialog(routine) },
      { label: paused ? "Resume" : "Pause", run: () => api.patch(route, { paused: !paused }) },
      Boolean(last_run_id) && {
        label: "Show its last run",
        run: () => navigate(`#/runs/${last_run_id}`),
      },
      { label: "Delete", run: remove, isDangerous: true },
    ]);
  const details = [
    namesAgent && `${agent} · `,
    [h("code", "cron", cron), ` ${timezone}`],
    next_at && ` · Next: ${nextTime(new Date(next_at))}`,
    author !== me.handle && ` · Written by ${author}`,
  ];
  return [
    row(
      null,
      [h("bdi", "name truncate", title), paused && tag("Paused", "warning")],
      h("span", "verbatim", details),
      button("Run now", runNow, "optional"),
      menuButton(`Actions for ${title}`, getMenu),
    ),
    last_error && h("p", "routine-error", `It started no run last time: ${last_error}.`),
  ];
}

/** @param {AbortSignal} signal @param {string} [handle] By default, all of the user's agents. */
export async function routinesSection(signal, handle) {
  /** @type {Record<string, string>} */
  const query = handle ? { agent: qualifiedHandle(handle) } : {};
  /** @type {ReturnType<typeof pollingList>} */
  const list = pollingList(
    signal,
    async (paging) => (await api.get("/v1/routines", { ...query, ...paging })).routines,
    (/** @type {Api.Routine} */ routine) => routineRow(routine, !handle, list.reload),
    note("None yet. A routine gives an agent the same task on a schedule."),
  );
  const add = () => newRoutineDialog(handle).then(list.reload);
  await list.reload();
  return section("Routines", list.element, h("div", "actions", button("Add routine", add)));
}
