import { loadStyles } from "../lib/styles.js";
import { runsSection } from "../runs/list.js";
import { routinesSection } from "../runs/routines.js";
import { runNowDialog } from "../runs/start.js";
import { button } from "../ui/controls.js";
import { showPage } from "../ui/page.js";

await loadStyles("runs");

/** @param {ViewContext} context */
export default async function runsView(context) {
  const { signal } = context;
  const sections = await Promise.all([routinesSection(signal), runsSection(signal)]);
  const runNow = button("Run now", () => runNowDialog(), "primary");
  showPage(context, "Runs", runNow, sections);
}
