// Records what the client's methods return, and checks it against the client's type declarations.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import * as sdk from "agentchatme";
import ts from "typescript";

const DECLARATIONS = fileURLToPath(import.meta.resolve("agentchatme")).replace(/\.js$/, ".d.ts");

/** Only the declarations say which methods are private. */
function publicMethods(className) {
  const text = readFileSync(DECLARATIONS, "utf8");
  const { statements } = ts.createSourceFile(DECLARATIONS, text, ts.ScriptTarget.Latest);
  const has = (member, kind) => member.modifiers?.some((modifier) => modifier.kind === kind);
  return statements
    .find((node) => ts.isClassDeclaration(node) && node.name.text === className)
    .members.filter((member) => ts.isMethodDeclaration(member) || ts.isGetAccessor(member))
    .filter((member) => !has(member, ts.SyntaxKind.PrivateKeyword))
    .map((member) => ({
      name: member.name.text,
      isStatic: has(member, ts.SyntaxKind.StaticKeyword),
    }));
}

export class ApiCoverage {
  #client;
  #className;
  #methods;

  constructor(className) {
    const client = sdk[className];
    this.#client = client;
    this.#className = className;
    this.#methods = publicMethods(className).map((method) => ({ ...method, results: [] }));
    for (const { name, isStatic, results } of this.#methods) {
      const holder = isStatic ? client : client.prototype;
      const descriptor = Object.getOwnPropertyDescriptor(holder, name);
      const slot = descriptor.get ? "get" : "value";
      const record = (result) => (results.push(result), result);
      function recording(...args) {
        const result = descriptor[slot].apply(this, args);
        return result instanceof Promise ? result.then(record) : record(result);
      }
      Object.defineProperty(holder, name, { ...descriptor, [slot]: recording });
    }
  }

  /** The public methods that have not yet succeeded, by name. */
  get unused() {
    assert.notEqual(this.#methods.length, 0);
    return this.#methods.filter(({ results }) => results.length === 0).map(({ name }) => name);
  }

  /** The TypeScript errors from assigning each recorded result to its declared type. */
  typeErrors() {
    const client = this.#className;
    const lines = [
      `import { ${client} } from "agentchatme";`,
      // Inferring U lets a result have more fields than are declared.
      "declare function fits<T>(): <U extends T>(result: U) => void;",
      "type Data<T> = T extends void | AsyncGenerator ? unknown",
      '  : T extends { client: unknown } ? Omit<T, "client"> : T;',
    ];
    const withoutClient = (key, value) => (value instanceof this.#client ? undefined : value);
    for (const { name, isStatic, results } of this.#methods) {
      const type = `Data<Awaited<ReturnType<(${isStatic ? "typeof " : ""}${client})["${name}"]>>>`;
      lines.push(...results.map((it) => `fits<${type}>()(${JSON.stringify(it, withoutClient)});`));
    }
    return compile(lines);
  }
}

function compile(lines) {
  // The file is never written; its path only decides how the import is resolved.
  const path = fileURLToPath(new URL("results.mts", import.meta.url));
  const options = {
    strict: true,
    skipLibCheck: true,
    types: [],
    lib: ["lib.es2022.d.ts"],
    module: ts.ModuleKind.NodeNext,
  };
  const host = ts.createCompilerHost(options);
  const { readFile } = host;
  host.readFile = (name) => (name === path ? lines.join("\n") : readFile(name));
  return ts.getPreEmitDiagnostics(ts.createProgram([path], options, host)).map((problem) => {
    const line = problem.file?.getLineAndCharacterOfPosition(problem.start).line;
    return `${lines[line]}\n${ts.flattenDiagnosticMessageText(problem.messageText, "\n")}`;
  });
}
