// What the staff of a case get on top of an ordinary conversation.

import { loadStyles } from "../lib/styles.js";

export { caseBar } from "./case-bar.js";
export { CaseComposer } from "./case-composer.js";

await loadStyles("case");
