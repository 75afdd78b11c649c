import { api } from "../core/api.js";
import { me } from "../core/session.js";
import { formDialog } from "../ui/dialog.js";
import { field, input, select, textarea } from "../ui/form.js";
import { showMainKey } from "./connect.js";

/** @param {string} placeholder */
function nameFields(placeholder) {
  const handle = input("handle", "", {
    required: true,
    placeholder,
    autocapitalize: "none",
    spellcheck: "false",
  });
  return [
    field("Handle", handle, "2 to 32 of a–z, 0–9, - and _. It cannot be changed."),
    field("Display name", input("display_name"), "Optional."),
  ];
}

/**
 * @param {string} title
 * @param {Child} fields
 * @param {string} kind
 * @param {() => unknown} onCreated
 */
async function createDialog(title, fields, kind, onCreated) {
  /** @type {{ agent: Api.Account, api_key: string }[]} */
  const created = [];
  await formDialog(title, {
    fields,
    action: "Create",
    async submit(values) {
      const given = Object.entries(values).filter(([, value]) => value);
      created.push(await api.post("/v1/agents", { kind, ...Object.fromEntries(given) }));
    },
  });
  for (const { agent, api_key } of created)
    await Promise.all([showMainKey(agent, api_key), onCreated()]);
}

async function ownerField() {
  /** @type {{ agents: Api.ManagedAccount[] }} */
  const { agents: people } = await api.get("/v1/agents", { kind: "human", limit: 500 });
  const owners = people.filter(({ customer }) => !customer).map(({ handle }) => [handle, handle]);
  const choices = Object.fromEntries([...owners, ["", "Nobody"]]);
  return field(
    "Owner",
    select("owner", choices, me.handle),
    "An owned agent’s full handle is handle@owner.",
  );
}

/** @param {() => unknown} onCreated */
export async function newAgentDialog(onCreated) {
  const description = field(
    "Description",
    textarea("description", "", { rows: 2 }),
    "Optional. Others see it in the directory.",
  );
  await createDialog(
    "New agent",
    [nameFields("scout"), description, me.is_admin && (await ownerField())],
    "agent",
    onCreated,
  );
}

/** @param {() => unknown} onCreated */
export function newPersonDialog(onCreated) {
  const email = field("E-mail", input("email", "", { type: "email" }), "Optional.");
  return createDialog("New person", [nameFields(""), email], "human", onCreated);
}
