// The fields that "Run now" and a routine share: which agent does what, and where it answers.

import { fetchManagedAccounts } from "../accounts/manage.js";
import { api, ApiError, getPages, qualifiedHandle } from "../core/api.js";
import { h } from "../lib/dom.js";
import { titleOf } from "../lib/format.js";
import { field, select, textarea } from "../ui/form.js";

const MAX_CHOICES = 500;
const MAX_TEXT_CHARS = 10_000;

async function ownAgents() {
  const { entries } = await getPages((page) => fetchManagedAccounts("agent", page), MAX_CHOICES);
  const handles = entries.filter(({ is_yours }) => is_yours).map(({ handle }) => handle);
  if (!handles.length) throw new ApiError(404, "", "Create an agent first");
  return handles;
}

/** @param {string} handle @returns {Promise<Map<string, string>>} Titles, by id. */
async function groupsOf(handle) {
  /** @type {{ entries: Api.Conversation[] }} */
  const { entries } = await getPages(
    (page) => api.get("/v1/conversations", { agent: qualifiedHandle(handle), ...page }),
    MAX_CHOICES,
  );
  const groups = entries.filter(
    ({ type, your_access }) => type === "group" && your_access !== "viewer",
  );
  return new Map(groups.map((group) => [group.id, titleOf(group)]));
}

/**
 * The fields are named `agent`, `text` and `conversation_id`.
 * @param {Partial<Pick<Api.Routine, "agent" | "text" | "conversation_id">>} task Without `agent`,
 *   the user chooses one.
 */
export async function taskFields({ agent, text, conversation_id }) {
  const handles = agent ? [agent] : await ownAgents();
  const agents = select("agent", Object.fromEntries(handles.map((handle) => [handle, handle])));
  const direct = h("option", { value: "" }, "Its conversation with you");
  const places = h("select", { name: "conversation_id" });

  async function listPlaces() {
    const handle = agents.value;
    places.replaceChildren(direct);
    const groups = await groupsOf(handle);
    if (handle !== agents.value) return;
    if (conversation_id && !groups.has(conversation_id))
      groups.set(conversation_id, "Another conversation");
    const options = [...groups].map(([value, title]) =>
      h("option", { value, selected: value === conversation_id }, title),
    );
    places.replaceChildren(direct, ...options);
  }

  agents.addEventListener("change", listPlaces);
  await listPlaces();
  return [
    !agent && field("Agent", agents),
    field(
      "Task",
      textarea("text", text, { required: true, maxlength: MAX_TEXT_CHARS }),
      "The agent gets this as a message from you.",
    ),
    field("Where it answers", places),
  ];
}
