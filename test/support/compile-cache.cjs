// Node 22 keeps compiled code between runs of the command. This does so on Node 20, for the hundreds of runs in the tests.
const { hash } = require("node:crypto");
const { mkdirSync, readFileSync, renameSync, writeFileSync } = require("node:fs");
const Module = require("node:module");
const { dirname, join } = require("node:path");
const { cachedDataVersionTag } = require("node:v8");
const { Script } = require("node:vm");

const ROOT = join(__dirname, "../..");
const CACHED_FOLDERS = [join(ROOT, "dist/"), join(ROOT, "node_modules/")];
const unsaved = new Map();

/** Compiled code holds for one set of V8's flags, and `upcaster run` changes them on its way. */
const store = () => join(ROOT, "node_modules/.cache/compiled-code", String(cachedDataVersionTag()));

/** Code from the cache cannot call import(). Babel has the word only in its texts and for plugins, which jiti passes in. */
const mayImport = (source, file) => source.includes("import(") && !file.endsWith("babel.cjs");

function saved(path) {
  try {
    return readFileSync(path);
  } catch {
    return undefined;
  }
}

const compile = Module.prototype._compile;
Module.prototype._compile = function (source, filename, format) {
  const isCached = CACHED_FOLDERS.some((folder) => filename.startsWith(folder)) && format !== "module";
  if (!isCached || mayImport(source, filename)) return compile.call(this, source, filename, format);
  const path = join(store(), hash("sha1", filename + source));
  const cachedData = saved(path);
  let script;
  try {
    script = new Script(Module.wrap(source.replace(/^#!.*/, "")), { filename, cachedData });
  } catch {
    // Node knows what to do with an ES module, and how to report a mistake.
    return compile.call(this, source, filename, format);
  }
  if (!cachedData || script.cachedDataRejected) unsaved.set(path, script);
  const load = Object.assign((id) => this.require(id), Module.createRequire(filename));
  return script.runInThisContext().call(this.exports, this.exports, load, this, filename, dirname(filename));
};

// By the end, the functions that ran have been compiled too.
process.on("exit", () => {
  const folder = store();
  mkdirSync(folder, { recursive: true });
  for (const [path, script] of unsaved) {
    if (dirname(path) !== folder) continue;
    const partial = `${path}.${crypto.randomUUID()}`;
    writeFileSync(partial, script.createCachedData());
    renameSync(partial, path);
  }
});
