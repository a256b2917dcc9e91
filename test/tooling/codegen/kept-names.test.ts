import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { outdatedFiles, writeGenerated } from "../../../src/tooling/codegen/files.ts";
import { folderWith, writeFiles } from "../../support/folders.ts";

const object = (properties) => ({ type: "object", properties });
const at = { type: "string", format: "date-time" };
const type = (name, schema = object({ [name]: at })) => ({ [`${name}/v1.schema.json`]: schema });
const chain = (name) => type(name, object({ next: { allOf: [{ $ref: "#" }, object({ [name]: at })] } }));
const sharing = (name) => ({
  ...type(name, object({ to: { $ref: `../${name}-parts/address.json` } })),
  [`${name}-parts/address.json`]: object({ [name]: at }),
});

/** Each exported declaration, with its whole text. */
function generate(dir) {
  const out = join(dir, "generated.ts");
  writeGenerated(outdatedFiles(dir, out, false), out);
  expect(outdatedFiles(dir, out, false).size).toBe(0);
  const blocks = readFileSync(out, "utf8").split("\n\n");
  const declarations = blocks.filter((block) => /^export (?:type|class) /m.test(block));
  const names = declarations.map((block) => /^export (?:type|class) (\S+)/m.exec(block)[1]);
  expect(new Set(names).size).toBe(names.length);
  return declarations;
}

test.each([
  ["the same short name", [type("shop.Order"), type("billing.Order"), type("Order"), type("a.Order")]],
  ["the name of another's version or fields", [type("z.Order"), type("b.OrderV1"), type("a.OrderFields")]],
  ["a full name that another has", [type("b.Order"), type("c.Order"), type("a.COrder")]],
  ["shared files of one name", [sharing("c"), sharing("b"), sharing("a")]],
  ["the name of a pre-release", [{ "z.Order/v1.0.0-rc.1.schema.json": object({ at }) }, type("a.Order")]],
  ["parts that recur", [chain("c"), chain("b"), chain("a")]],
])("adding types with %s changes no earlier export", (_name, additions) => {
  const dir = folderWith();
  let earlier = [];
  for (const files of additions) {
    writeFiles(dir, files);
    const declarations = generate(dir);
    expect(declarations).toEqual(expect.arrayContaining(earlier));
    expect(declarations.length).toBeGreaterThan(earlier.length);
    earlier = declarations;
  }
});

test("removing a namesake renames nothing either, and deleting the module starts afresh", () => {
  const dir = folderWith({ ...type("a.Order"), ...type("b.Order") });
  generate(dir);
  rmSync(join(dir, "b.Order"), { recursive: true });
  expect(generate(dir).join()).toContain("export class AOrder ");
  rmSync(join(dir, "generated.ts"));
  expect(generate(dir).join()).toContain("export class Order ");
});
