import { mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { BINARY, cleanEnv } from "../support/server.js";

/** For running a snippet: an empty home, in which `postroom` is the binary under test. */
export function shellOptions(t) {
  const home = mkdtempSync(join(tmpdir(), "postroom-home-"));
  t.after(() => rmSync(home, { recursive: true }));
  symlinkSync(BINARY, join(home, "postroom"));
  return { cwd: home, env: { ...cleanEnv(), HOME: home, PATH: `${home}:${process.env.PATH}` } };
}
