import { ApiError } from "../core/api.js";
import { h } from "../lib/dom.js";
import { formDialog } from "../ui/dialog.js";
import { field, input } from "../ui/form.js";

export const dueTime = new Intl.DateTimeFormat(undefined, {
  dateStyle: "medium",
  timeStyle: "short",
}).format;

/**
 * Formats a time for a `datetime-local` field.
 * @param {Date} time
 */
function localValue(time) {
  return new Date(time.getTime() - time.getTimezoneOffset() * 60_000).toISOString().slice(0, 16);
}

function tomorrowMorning() {
  const time = new Date();
  time.setDate(time.getDate() + 1);
  time.setHours(9, 0, 0, 0);
  return time;
}

/** @param {import("./composer.js").Composer & { describe?(): string }} composer */
export async function scheduleDialog(composer) {
  const when = input("when", localValue(tomorrowMorning()), {
    type: "datetime-local",
    required: true,
  });
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone.replaceAll("_", " ");
  const kind = composer.describe?.();
  await formDialog("Send later", {
    fields: [
      kind && h("p", "name", kind),
      field("Send at", when, `In your time zone, ${zone}. It goes even if this tab is closed.`),
    ],
    action: "Schedule",
    submit(values) {
      const time = new Date(values.when);
      if (!(time > new Date())) throw new ApiError(400, "", "Choose a time in the future");
      composer.send({
        fields: { scheduled_at: time.toISOString() },
        tagText: `For ${dueTime(time)}`,
      });
    },
  });
  composer.focus();
}
