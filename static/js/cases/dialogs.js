import { showMainKey } from "../accounts/connect.js";
import { api, getPages, path, qualifiedHandle } from "../core/api.js";
import { navigate } from "../core/router.js";
import { me } from "../core/session.js";
import { h } from "../lib/dom.js";
import { formDialog } from "../ui/dialog.js";
import { addOptions } from "../ui/filters.js";
import { field, input, select } from "../ui/form.js";
import { memberPicker } from "../ui/member-picker.js";

const HANDLE_ATTRIBUTES = { autocapitalize: "none", spellcheck: "false" };

/** @returns {Promise<[id: string, name: string][]>} */
export async function ownRosters() {
  /** @type {{ rosters: Api.Roster[] }} */
  const { rosters } = await api.get("/v1/rosters");
  return rosters.map(({ id, name }) => [id, name]);
}

/** Form fields for choosing a case's staff. */
export async function staffFields() {
  const rosters = await ownRosters();
  const [members, roster] = [memberPicker("Staff"), select("roster", [["", "None"], ...rosters])];
  return {
    fields: [
      members.element,
      rosters.length > 0 && field("Roster", roster, "Its members are added too."),
    ],
    values: () => ({ member_handles: members.addresses(), roster_id: roster.value || null }),
  };
}

/** Fields for choosing or creating a customer. Only the admin may do either. */
async function customerChooser() {
  const getPage = async (/** @type {{}} */ paging) =>
    (await api.get("/v1/agents", { kind: "human", ...paging })).agents;
  /** @type {{ entries: Api.Account[] }} */
  const { entries } = await getPages(getPage, Infinity);
  const menu = select("customer", { "": "A new customer" });
  const customers = entries.filter(({ customer, status }) => customer && status === "active");
  addOptions(
    menu,
    customers.map(({ handle, email }) => [handle, email ? `${handle} (${email})` : handle]),
  );
  const newCustomerFields = h(
    "fieldset",
    { class: "new-customer stack", "aria-label": "New customer" },
    field(
      "Handle",
      input("handle", "", { required: true, ...HANDLE_ATTRIBUTES }),
      "2 to 32 of a–z, 0–9, - and _.",
    ),
    field("Display name", input("display_name"), "Optional."),
    field("E-mail", input("email", "", { type: "email" }), "Optional. Replies by e-mail need it."),
  );
  const toggle = () => (newCustomerFields.hidden = newCustomerFields.disabled = menu.value !== "");
  menu.addEventListener("change", toggle);
  return {
    fields: [field("Customer", menu), newCustomerFields],
    /** @param {Record<string, string>} values */
    async create({ handle, display_name, email }) {
      /** @type {{ agent: Api.Account, api_key: string }} */
      const made = await api.post("/v1/agents", {
        kind: "human",
        customer: true,
        handle,
        display_name: display_name || null,
        email: email || null,
      });
      // Select the new customer, so that a retry after a failure does not create it again.
      addOptions(menu, [[made.agent.handle, made.agent.handle]]);
      menu.value = made.agent.handle;
      toggle();
      return made;
    },
  };
}

export async function newCaseDialog() {
  const [staff, chooser] = await Promise.all([staffFields(), me.is_admin && customerChooser()]);
  /** @type {{ agent: Api.Account, api_key: string }[]} */
  const made = [];
  let id = "";
  await formDialog("New case", {
    fields: [
      field(
        "Title",
        input("title", "", { required: true, maxlength: 100 }),
        "The customer sees it.",
      ),
      chooser
        ? chooser.fields
        : field(
            "Customer",
            input("customer", "", { required: true, ...HANDLE_ATTRIBUTES }),
            "Their handle. The admin adds customers.",
          ),
      staff.fields,
    ],
    action: "Open case",
    async submit(values) {
      if (chooser && !values.customer) made.push(await chooser.create(values));
      const customer = values.customer || made.at(-1)?.agent.handle;
      id = (await api.post("/v1/cases", { title: values.title, customer, ...staff.values() })).case
        .id;
    },
  });
  for (const { agent, api_key } of made) await showMainKey(agent, api_key);
  if (id) navigate(`#/c/${id}`);
}

/** @param {Api.Case} caseDetails */
export async function assignDialog({ id, customer, assignee }) {
  /** @type {[Api.Participant[], [string, string][]]} */
  const [members, rosters] = await Promise.all([
    api.get(path`/v1/conversations/${id}/participants`),
    ownRosters(),
  ]);
  const choices = Object.fromEntries([
    ...members.flatMap(({ handle }) =>
      handle === customer ? [] : [[qualifiedHandle(handle), handle]],
    ),
    ...rosters.map(([roster, name]) => [roster, `${name} (roster)`]),
  ]);
  const chosen =
    assignee && assignee in choices ? assignee : qualifiedHandle(assignee ?? me.handle);
  await formDialog("Assign this case", {
    fields: field(
      "Assignee",
      select("assignee", choices, chosen),
      "A roster’s members join the case.",
    ),
    action: "Assign",
    submit: (values) => api.patch(path`/v1/cases/${id}`, values),
  });
}
