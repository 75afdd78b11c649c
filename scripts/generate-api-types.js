// Generates the inbox's API types from the server's OpenAPI document.
// With --check, it writes nothing and fails if the committed file is out of date.

import { readFileSync, writeFileSync } from "node:fs";
import openapiTS, { astToString } from "openapi-typescript";
import { Server } from "../tests/support/server.js";

const OUTPUT = "types/openapi.d.ts";
const HEADER = "// Generated from /openapi.json by `npm run types`. Do not edit.\n\n";

async function fetchDocument() {
  const server = await Server.start();
  try {
    const response = await fetch(`${server.url}/openapi.json`);
    if (!response.ok) throw new Error(`/openapi.json answered ${response.status}`);
    return await response.json();
  } finally {
    await server.dispose();
  }
}

/** Only the component schemas, without their descriptions. */
async function generate({ openapi, info, components: { schemas } }) {
  const nodes = await openapiTS(
    { openapi, info, components: { schemas } },
    { emptyObjectsUnknown: true },
  );
  return HEADER + astToString(nodes, { formatOptions: { removeComments: true } });
}

const file = new URL(`../${OUTPUT}`, import.meta.url);
const generated = await generate(await fetchDocument());
if (!process.argv.includes("--check")) {
  writeFileSync(file, generated);
} else if (readFileSync(file, "utf8") !== generated) {
  console.error(`${OUTPUT} is out of date. Run \`npm run types\`.`);
  process.exitCode = 1;
}
