// The parts of the conversation view that only a case's staff need. Loaded on demand.

import { loadStyles } from "../lib/styles.js";

export { caseBar } from "./case-bar.js";
export { CaseComposer } from "./case-composer.js";

await loadStyles("case");
