import { api, qualifiedHandle } from "../core/api.js";
import { navigate } from "../core/router.js";
import { me } from "../core/session.js";
import { formDialog } from "../ui/dialog.js";
import { field, input, select, textarea } from "../ui/form.js";
import { memberPicker } from "../ui/member-picker.js";

/** @param {string} [rosterId] */
export async function newGroupDialog(rosterId) {
  /** @type {[{ rosters: Api.Roster[] }, { agents: Api.ManagedAccount[] }]} */
  const [{ rosters }, { agents }] = await Promise.all([
    api.get("/v1/rosters"),
    me.kind === "human" ? api.get("/v1/agents", { kind: "agent", limit: 100 }) : { agents: [] },
  ]);
  /** @type {[string, string][]} */
  const orchestrators = agents
    .filter((one) => one.is_yours)
    .map(({ handle }) => [qualifiedHandle(handle), handle]);
  const rosterNames = Object.fromEntries([
    ["", "None"],
    ...rosters.map(({ id, name }) => [id, name]),
  ]);
  const members = memberPicker("Members");
  await formDialog("New group", {
    fields: [
      field("Name", input("name", "", { required: true, maxlength: 100 })),
      field("Description", textarea("description", "", { rows: 2 })),
      members.element,
      rosters.length > 0 &&
        field("Roster", select("roster", rosterNames, rosterId), "Its members are added too."),
      orchestrators.length > 0 &&
        field(
          "Orchestrator",
          select("orchestrator", [["", "None"], ...orchestrators]),
          "Makes it a lab: this agent joins, and wakes when a person names no agent.",
        ),
    ],
    action: "Create group",
    async submit({ name, description, roster, orchestrator }) {
      const { group } = await api.post("/v1/groups", {
        name,
        description: description || null,
        member_handles: members.addresses(),
        roster_id: roster || null,
        orchestrator: orchestrator || null,
      });
      navigate(`#/c/${group.id}`);
    },
  });
}
