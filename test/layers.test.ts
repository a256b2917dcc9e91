import { readdirSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { expect, test } from "vitest";

const SRC = join(import.meta.dirname, "../src");

/** Each entry may import only from those before it. */
const LAYERS = {
  "": "base core io config planning failures fleet rollouts notifications runtime ops worker wrapper producer tooling index.ts testing.ts cli dashboard",
  core: "json time messages schemas expressions migrations registry models codecs conventions loading pipeline original masking inspection converter.ts",
};

/** A user's module imports "upcaster", and must get this very copy of it. */
const EXCEPTION = "core/loading/user-module.ts -> index.ts";

/** Every import between our own files, static, dynamic or of a type, as [from, to]. */
function readImports() {
  const files = readdirSync(SRC, { recursive: true }).filter((file) => /\.tsx?$/.test(file));
  return files.flatMap((file) =>
    Array.from(
      readFileSync(join(SRC, file), "utf8").matchAll(/(?:from |import ?\(?)"(\.\.?\/[^"]+\.tsx?)"/g),
      ([, to]) => [file, posix.join(posix.dirname(file), to)],
    ),
  );
}

/** The innermost folder that holds both files, and the entry of it that each is in. */
function fork(from, to) {
  const [a, b] = [from.split("/"), to.split("/")];
  const depth = a.findIndex((part, at) => part !== b[at]);
  return { folder: a.slice(0, depth).join("/"), from: a[depth], to: b[depth] };
}

function upwardImports(imports) {
  return imports
    .filter((pair) => {
      const { folder, from, to } = fork(...pair);
      const order = LAYERS[folder]?.split(" ");
      return order && !(order.includes(to) && order.indexOf(to) < order.indexOf(from));
    })
    .map((pair) => pair.join(" -> "));
}

/** The folders, at any depth, whose imports lead through their neighbours back to themselves. */
function foldersInCircles(imports) {
  const edges = new Map();
  for (const { folder, from, to } of imports.map((pair) => fork(...pair))) {
    const node = posix.join(folder, from);
    edges.set(node, (edges.get(node) ?? new Set()).add(posix.join(folder, to)));
  }
  return [...edges.keys()].filter((start) => {
    const reached = new Set(edges.get(start));
    for (const node of reached) for (const next of edges.get(node) ?? []) reached.add(next);
    return reached.has(start) && !/\.tsx?$/.test(start);
  });
}

const imports = readImports();

test("nothing imports from a layer above its own", () => {
  expect(upwardImports(imports)).toEqual([EXCEPTION]);
});

test("no folders import each other in a circle", () => {
  expect(foldersInCircles(imports.filter((pair) => pair.join(" -> ") !== EXCEPTION))).toEqual([]);
});

test("an upward import, a folder outside the layers and a circle are noticed", () => {
  const planted = [
    ["core/json/a.ts", "core/registry/b.ts"],
    ["stray/a.ts", "base/log.ts"],
    ["io/redis/a.ts", "io/stores/b.ts"],
    ["io/stores/b.ts", "io/redis/c.ts"],
  ];
  expect(upwardImports(planted)).toEqual(["core/json/a.ts -> core/registry/b.ts", "stray/a.ts -> base/log.ts"]);
  expect(foldersInCircles(planted)).toEqual(["io/redis", "io/stores"]);
});
