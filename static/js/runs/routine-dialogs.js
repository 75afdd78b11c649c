// Adding and editing a routine.

import { api, path, qualifiedHandle } from "../core/api.js";
import { h } from "../lib/dom.js";
import { formDialog } from "../ui/dialog.js";
import { field, input } from "../ui/form.js";
import { taskFields } from "./task-fields.js";

const VERBATIM = { required: true, spellcheck: "false", autocapitalize: "none" };

/** @param {Pick<Api.Routine, "cron" | "timezone">} schedule */
function scheduleFields({ cron, timezone }) {
  const zones = Intl.supportedValuesOf("timeZone").map((value) => h("option", { value }));
  return [
    field("Schedule", input("cron", cron, { ...VERBATIM, class: "cron" }), [
      "In cron form: minute, hour, day, month, weekday. ",
      [h("code", "cron", "0 9 * * 1-5"), " is 9:00 on weekdays, and "],
      [h("code", "cron", "*/15 * * * *"), " is every 15 minutes."],
    ]),
    field("Time zone", input("timezone", timezone, { ...VERBATIM, list: "time-zones" })),
    h("datalist", { id: "time-zones" }, zones),
  ];
}

/** @param {string} [handle] By default, the user chooses an agent. */
export async function newRoutineDialog(handle) {
  const timezone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  return formDialog("Add routine", {
    fields: [
      await taskFields({ agent: handle }),
      scheduleFields({ cron: "0 9 * * 1-5", timezone }),
    ],
    action: "Add",
    submit: ({ agent, conversation_id, ...values }) =>
      api.post("/v1/routines", {
        ...values,
        agent: qualifiedHandle(handle ?? agent),
        conversation_id: conversation_id || null,
      }),
  });
}

/** @param {Api.Routine} routine */
export async function editRoutineDialog(routine) {
  const saved = new Map(Object.entries(routine));
  return formDialog("Edit routine", {
    fields: [await taskFields(routine), scheduleFields(routine)],
    action: "Save",
    // Saving the text makes the user its author, so send only what has changed.
    submit(values) {
      const changes = Object.entries(values)
        .filter(([name, value]) => value !== (saved.get(name) ?? ""))
        .map(([name, value]) => [name, name === "conversation_id" ? value || null : value]);
      return api.patch(path`/v1/routines/${routine.id}`, Object.fromEntries(changes));
    },
  });
}
