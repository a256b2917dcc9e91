import { readFileSync } from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import { runInThisContext } from "node:vm";
import type { Jiti } from "jiti";

/** True under Jest, where `Date`, `Map` and the rest are not the classes of Node's main context. */
export function isSandboxed(): boolean {
  return runInThisContext("Object") !== Object;
}

const transpiled = new Map<string, { exports: unknown }>();

/**
 * Loads a user's file inside the sandbox. jiti would run it outside, where a model's `Map` is not ours and would be
 * published as `{}`. The sandbox's own `require` goes first, so that a test and the registry share a model's class.
 */
export function requireInSandbox(file: string, jiti: Jiti, upcaster: object): unknown {
  const known = transpiled.get(file);
  if (known) return known.exports;
  const require = createRequire(file);
  try {
    return require(file);
  } catch {
    // The sandbox may not read TypeScript or ES modules. A fault of the file itself is thrown again below.
  }
  const requireFromFile = (id: string): unknown => {
    if (id === "upcaster") return upcaster;
    if (isBuiltin(id)) return require(id);
    return requireInSandbox(fileURLToPath(jiti.esmResolve(id, file)), jiti, upcaster);
  };
  const code = jiti.transform({ filename: file, source: readFileSync(file, "utf8"), ts: /\.[cm]?ts$/.test(file) });
  const run = new Function("exports", "require", "module", "__filename", "__dirname", "jitiImport", code);
  const module = { exports: {} as { __JITI_ERROR__?: { message: string; line: number } } };
  transpiled.set(file, module);
  try {
    run(module.exports, requireFromFile, module, file, dirname(file), async (id: string) => requireFromFile(id));
    const unparsed = module.exports.__JITI_ERROR__;
    if (unparsed) throw new SyntaxError(`${unparsed.message} ${file}:${unparsed.line}`);
    return module.exports;
  } catch (error) {
    transpiled.delete(file);
    throw error;
  }
}
