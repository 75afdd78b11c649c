import { conversationName } from "../approvals/queue.js";
import { api, path } from "../core/api.js";
import { emit } from "../core/events.js";
import { h } from "../lib/dom.js";
import { fullTime } from "../lib/format.js";
import { button, tag } from "../ui/controls.js";
import { formDialog } from "../ui/dialog.js";
import { humanize } from "../ui/filters.js";
import { note, pollingList, row, showPage } from "../ui/page.js";
import { rawMessage } from "../ui/raw-message.js";

/** @param {ViewContext} context */
export default async function quarantineView(context) {
  const reload = () => list.reload().then(() => emit("counts"));

  /** @param {Api.Message} message @returns {Child} */
  function card(message) {
    const { id, sender, safety, created_at } = message;
    const decide = (/** @type {string} */ verb) => () =>
      api.post(path`/v1/quarantine/${id}/${verb}`).finally(reload);
    // Ask first: the next message moves under the pointer, so a double click would release it
    // unread.
    const release = () =>
      formDialog("Release this message?", {
        fields: h("p", "", `The agents that ${sender} wrote to may then act on it.`),
        action: "Release",
        submit: decide("release"),
      });
    const links = message.attachments.flatMap((one) => (one.kind === "link" ? one.url : []));
    const signals = safety?.signals.map((signal) => tag(humanize(signal), "warning"));
    return h(
      "div",
      "stack",
      row(null, h("div", "actions", h("span", "name", sender), signals), [
        h("bdi", "", conversationName(message)),
        ` · ${fullTime(created_at)}`,
      ]),
      rawMessage(message, links),
      h("div", "actions", button("Keep", decide("keep")), button("Release", release)),
    );
  }

  /** @type {ReturnType<typeof pollingList>} */
  const list = pollingList(
    context.signal,
    async (paging) => (await api.get("/v1/quarantine", paging)).messages,
    card,
    note("Nothing is waiting for review."),
  );
  await reload();
  const explanation = h(
    "p",
    "",
    "A quarantined message is delivered, but triggers no agent. Release lets it trigger them now. Keep takes it off this list and leaves it quarantined.",
  );
  showPage(context, "Quarantine", null, h("div", "stack", explanation, list.element));
}
