import { showScopedKey } from "../accounts/connect.js";
import { accountPath } from "../accounts/manage.js";
import { api, ApiError } from "../core/api.js";
import { h } from "../lib/dom.js";
import { formDialog } from "../ui/dialog.js";
import { checkboxList, field, input } from "../ui/form.js";
import { SCOPES } from "./scopes.js";

function scopeChoices() {
  const choices = Object.entries(SCOPES).map(([name, { label, about }]) => ({
    name,
    label: h("span", "", label),
    detail: about,
    checked: name === "read" || name === "send",
  }));
  return checkboxList("What it can do", choices);
}

/** @param {string} day A date field's value. */
function endOfDay(day) {
  const end = new Date(`${day}T23:59:59`);
  if (end.getTime() <= Date.now()) throw new ApiError(400, "", "The last day is in the past");
  return end.toISOString();
}

/** @param {Api.Profile} agent @param {() => unknown} onCreated */
export async function newKeyDialog(agent, onCreated) {
  /** @type {Api.CreatedKey[]} */
  const created = [];
  await formDialog(`New key for ${agent.handle}`, {
    fields: [
      field(
        "Name",
        input("name", "", { required: true, maxlength: 100, placeholder: "Laptop" }),
        "Where it is used, so that you know which to delete.",
      ),
      scopeChoices(),
      field(
        "Last day",
        input("day", "", { type: "date", max: "9998-12-31" }),
        "Optional. The key works until the end of that day, in your time zone.",
      ),
    ],
    action: "Make key",
    async submit({ name, day, ...ticked }) {
      const scopes = Object.keys(ticked);
      if (!scopes.length) throw new ApiError(400, "", "Choose at least one thing that it can do");
      const request = { name, scopes, expires_at: day ? endOfDay(day) : undefined };
      created.push(await api.post(`${accountPath(agent.handle)}/keys`, request));
    },
  });
  for (const made of created) await Promise.all([showScopedKey(agent, made), onCreated()]);
}
