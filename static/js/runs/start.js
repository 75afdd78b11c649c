// Starting a run by hand.

import { api, path, qualifiedHandle } from "../core/api.js";
import { navigate } from "../core/router.js";
import { formDialog } from "../ui/dialog.js";
import { taskFields } from "./task-fields.js";

/**
 * Opens the conversation in which a new run shows its progress and its answer.
 * @param {{ run: Api.Run }} started
 */
export function watchRun({ run }) {
  navigate(path`#/c/${run.conversation_id}`);
}

/** @param {string} [handle] By default, the user chooses an agent. */
export async function runNowDialog(handle) {
  await formDialog(handle ? `Run ${handle} now` : "Run an agent now", {
    fields: await taskFields({ agent: handle }),
    action: "Run now",
    async submit({ agent, text, conversation_id }) {
      const task = { text, conversation_id: conversation_id || null };
      watchRun(await api.post("/v1/runs", { agent: qualifiedHandle(handle ?? agent), ...task }));
    },
  });
}
