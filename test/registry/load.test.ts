import { expect, test } from "vitest";
import { loadRegistry } from "../../src/index.ts";
import { runCli } from "../support/cli.ts";
import { folderWith } from "../support/folders.ts";

test("finds types by name, alias, namespace order and version, and orders versions by number", async () => {
  const registry = await loadRegistry(
    folderWith({
      "registry.json": { namespaces: ["shop", "billing"] },
      "billing.Order/v1.schema.json": {},
      "shop.Order/type.json": Buffer.from('\ufeff{\r\n"aliases": [17, "Old@1.9"]}', "utf16le"),
      "shop.Order/v1.10.schema.json": "\ufeff{}",
      "shop.Order/v1.9.schema.json": {},
    }),
  );
  const found = (name) => [registry.get(name).type.name, registry.get(name).version];
  expect(["Order", "17", "Old", "Order@1.10"].map(found)).toEqual(
    [undefined, undefined, "1.9", "1.10"].map((version) => ["shop.Order", version]),
  );
  expect(registry.get("Order").type.newest.version).toBe("1.10");
  expect(() => registry.get("shop.Ordr")).toThrow('Did you mean "shop.Order"');
  expect(registry.find("constructor")).toBeUndefined();
});

test("reports every problem at once, by file", async () => {
  const files = {
    "A/model.ts": "export default class {",
    "A/type.json": { alias: [] },
    "A/v1.migration.json": [],
    "A/v1.schema.json": "{\n,}",
    "A/v2.migrations.json": [],
    "A/v2.schema.json": { $ref: "gone.json" },
    "A/v3.migration.json": [],
    "registry.json": { format: 2 },
  };
  const { problems } = await loadRegistry(folderWith(files)).catch((error) => error);
  expect(problems.map(({ file }) => file).sort()).toEqual(Object.keys(files));
  expect(problems.at(-1).message).toContain("upgrade Upcaster");
});

const MODEL_BODY =
  "class T { constructor(data) { this.n = new Decimal(data.n); this.built = true; } }\nconst bump = (data) => ({ n: data.n + 1 });\n";

test.each([
  ["model.js", `import { Decimal } from "upcaster";\n${MODEL_BODY}export default T;\nexport { bump };`],
  ["model.mjs", `import { Decimal } from "upcaster";\n${MODEL_BODY}export { T as Other, bump };`],
  ["model.cjs", `const { Decimal } = require("upcaster");\n${MODEL_BODY}module.exports = { T, bump };`],
  ["model.js", `const { Decimal } = require("upcaster");\n${MODEL_BODY}module.exports = Object.assign(T, { bump });`],
])("%s supplies the class and the functions (%#)", async (name, source) => {
  const dir = folderWith({
    "T/v1.schema.json": {},
    "T/v2.schema.json": {},
    "T/v2.migration.json": [{ op: "call", name: "bump" }],
    [`T/${name}`]: source,
  });
  const { stdout, stderr } = await runCli(["convert", "--schemas", dir, "--type", "T@1"], { input: '{"n":1}' });
  expect(stdout + stderr).toContain('"data":{"n":2,"built":true}');
});
