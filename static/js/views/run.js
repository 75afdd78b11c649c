import { messageContent } from "../conversation/content.js";
import { api, path } from "../core/api.js";
import { on } from "../core/events.js";
import { h } from "../lib/dom.js";
import { fullTime } from "../lib/format.js";
import { loadStyles } from "../lib/styles.js";
import {
  duration,
  errorText,
  hasOutput,
  runButtons,
  statusTag,
  triggerName,
} from "../runs/describe.js";
import { stepList } from "../runs/steps.js";
import { copyable, tag } from "../ui/controls.js";
import { humanize } from "../ui/filters.js";
import { definitionList, note, pollingRegion, rows, section, showPage } from "../ui/page.js";

await loadStyles("runs", "steps");

/** @param {string} label @param {string} href */
const link = (label, href) => h("a", { href }, label);

/** @param {Api.Message} message */
function messageCard(message) {
  const { id, conversation_id, sender, state, error, deleted_at } = message;
  return [
    h(
      "div",
      "byline",
      h("span", "name", sender),
      state === "sent"
        ? link("Show in the conversation", path`#/c/${conversation_id}/${id}`)
        : tag(humanize(state)),
    ),
    deleted_at ? note("This message was removed.") : messageContent(message),
    state === "rejected" && error && note(`Reason: ${error}`),
  ];
}

/** @param {Api.Run} run */
function outputOf(run) {
  const { output, reply_id } = run;
  const reply = /** @type {Api.Message} */ (output);
  if (reply_id && reply?.id === reply_id) return rows([messageCard(reply)]);
  return copyable(h("pre", { tabindex: 0 }, JSON.stringify(output, null, 2)), "Copy JSON");
}

/** @param {Api.Run} run @param {() => unknown} reload */
function overview(run, reload) {
  const { agent, status, error, attempts, conversation_id, merged_into, inputs, rejected_draft } =
    run;
  const conversation = path`#/c/${conversation_id}`;
  return [
    definitionList({
      Status: [
        statusTag(run),
        merged_into && [" ", link("Handled by a later run", path`#/runs/${merged_into}`)],
        status !== "failed" && error && ` ${error}`,
      ],
      Agent: link(agent, path`#/agents/${agent}`),
      Trigger: triggerName(run),
      Created: fullTime(run.created_at),
      Took: duration(run),
      Attempts: attempts > 1 && `${attempts}`,
    }),
    h(
      "div",
      "actions",
      h("a", { class: "button", href: conversation }, "Open conversation"),
      runButtons(run, reload),
    ),
    errorText(run),
    section(
      "Input",
      inputs?.length ? rows(inputs.map(messageCard)) : note("The agent can no longer see it."),
    ),
    rejected_draft && section("Rejected draft", rows([messageCard(rejected_draft)])),
    hasOutput(run) && section("Output", outputOf(run)),
  ];
}

/** The steps are outside the region that redraws, so that an open log stays open. */
function stepsSection() {
  let list = stepList();
  /** @type {Api.Run["started_at"]} */
  let attempt;
  const element = section("Steps", list.element);
  element.hidden = true;
  return {
    element,
    /** @param {Api.Run} run */
    draw({ started_at, status, steps }) {
      if (started_at !== attempt) {
        const previous = list.element;
        [list, attempt] = [stepList(), started_at];
        previous.replaceWith(list.element);
      }
      const isCutOff = (/** @type {Api.RunStep} */ step) =>
        step.status === "running" && status !== "running";
      list.showAll((steps ?? []).map((step) => (isCutOff(step) ? { ...step, status: "" } : step)));
      element.hidden = !list.element.hasChildNodes();
    },
    /** @param {Api.RunStep} step */
    showStep(step) {
      element.hidden = false;
      list.showStep(step);
    },
  };
}

/** @param {ViewContext} context */
export default async function runView(context) {
  const {
    params: { id },
    signal,
  } = context;
  const steps = stepsSection();
  async function load() {
    /** @type {Api.Run} */
    const run = await api.get(path`/v1/runs/${id}`);
    steps.draw(run);
    // These change all the time, and the overview does not show them.
    return { ...run, steps: null, lease_until: null };
  }
  /** @type {ReturnType<typeof pollingRegion>} */
  const region = pollingRegion(signal, load, (run) => overview(run, region.reload));
  region.element.classList.add("large-gap");
  on("run.updated", (run) => run.id === id && region.refresh(), signal);
  on("run.step", (frame) => frame.run_id === id && steps.showStep(frame.step), signal);
  await region.reload();
  const allRuns = h("a", { class: "button", href: "#/runs" }, "All runs");
  showPage(context, "Run", allRuns, region.element, steps.element);
}
