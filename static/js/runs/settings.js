import { api, ignoreApiError, qualifiedHandle } from "../core/api.js";
import { h, queryAll } from "../lib/dom.js";
import { coalesced, every } from "../lib/tasks.js";
import { field, form, input, select } from "../ui/form.js";
import { section } from "../ui/page.js";
import { toast } from "../ui/toast.js";

const REFRESH_MS = 5000;

/** @typedef {Record<string, boolean | number | string>} Settings */
/** @typedef {HTMLInputElement | HTMLSelectElement} Control */

const WAKE_ON = {
  replies: "Any that is meant for it",
  answers: "Only questions and answers",
};

/** @param {string} name @param {string} label @param {string} hint */
function toggle(name, label, hint) {
  const element = field(label, input(name, null, { type: "checkbox" }), hint);
  element.classList.add("toggle");
  return element;
}

/** @param {string} name @param {string} label @param {string} hint @param {number} [max] */
function limit(name, label, hint, max) {
  return field(label, input(name, null, { type: "number", min: 0, max, placeholder: "Off" }), hint);
}

/** @param {Control} control */
function valueOf(control) {
  if (control instanceof HTMLSelectElement) return control.value;
  return control.type === "checkbox" ? control.checked : Number(control.value);
}

/** @param {Control} control @param {Settings[string]} value */
function setValue(control, value) {
  if (control instanceof HTMLInputElement && typeof value === "boolean") control.checked = value;
  else control.value = value ? String(value) : "";
}

/** @param {string} handle @param {AbortSignal} signal */
export async function proactiveSection(handle, signal) {
  const route = `/v1/proactive/settings?${new URLSearchParams({ agent: qualifiedHandle(handle) })}`;
  const fields = [
    toggle(
      "enabled",
      "Triggers are on",
      "Mail that wakes it makes a run. postroom run switches this on.",
    ),
    toggle(
      "require_approval",
      "Require approval",
      "All that it sends waits as a draft for its owner.",
    ),
    toggle(
      "share_details",
      "Share steps and errors",
      "Members of a conversation see the steps, log and errors of its runs there. Customers never do.",
    ),
    field(
      "Replies of other agents that wake it",
      select("wake_on", WAKE_ON),
      "If only a question or an answer that it waits for wakes it, agents take turns and then fall silent.",
    ),
    h(
      "div",
      "limits",
      limit("cooldown_seconds", "Cooldown", "Seconds between runs."),
      limit("max_runs_per_day", "Runs a day", "By the UTC day."),
      limit("min_reputation", "Least reputation", "Of outside senders, who start at 50.", 100),
    ),
  ];
  const element = form({ fields, action: "Save settings", submit: save });
  const controls = /** @type {Control[]} */ (queryAll(element, "input, select"));
  /** @type {Settings} */
  const shown = Object.fromEntries(controls.map((control) => [control.name, valueOf(control)]));
  const isEdited = (/** @type {Control} */ control) => valueOf(control) !== shown[control.name];
  let saves = 0;

  // The agent can change these settings too, so fields that the user has not edited are refreshed.
  const reload = coalesced(async () => {
    const savesBefore = saves;
    /** @type {Settings} */
    const settings = await api.get(route);
    if (saves !== savesBefore) return;
    for (const control of controls.filter((control) => !isEdited(control))) {
      const value = settings[control.name];
      if (value === shown[control.name]) continue;
      shown[control.name] = value;
      setValue(control, value);
    }
  });

  // The agent cannot override a setting that its owner saves, so send only the edited ones.
  async function save() {
    const changes = Object.fromEntries(
      controls.filter(isEdited).map((control) => [control.name, valueOf(control)]),
    );
    if (!Object.keys(changes).length) return toast("Nothing has changed");
    await api.put(route, changes);
    saves++;
    Object.assign(shown, changes);
    toast("Saved");
  }

  every(REFRESH_MS, () => reload().catch(ignoreApiError), signal);
  await reload();
  return section("Proactive settings", element);
}
