import fc from "fast-check";
import { createRegistry, defineType } from "upcaster";
import { expect, test } from "vitest";
import { checkRegistry } from "../../../src/tooling/check/check.ts";
import { draftMigration } from "../../../src/tooling/draft/draft.ts";

const leaf = fc.constantFrom(
  ...["string", "integer", "number", "boolean"].map((type) => ({ type })),
  { type: ["string", "null"] },
  { type: "string", maxLength: 2 },
  { type: "string", default: "x" },
  { type: "string", format: "decimal" },
  { type: "string", format: "date-time" },
  { type: "integer", minimum: 0, maximum: 9 },
  { type: "array", items: { type: "integer" } },
  { type: "array", items: { type: "string" }, maxItems: 2 },
  { enum: ["new", "paid"] },
  { enum: ["NEW", "PAID"] },
  { enum: [0, 1] },
);
const place = fc.record({
  parents: fc.constantFrom([], [], ["box"], ["Box"], ["box", "inner"], ["crate"]),
  isCapital: fc.boolean(),
  required: fc.boolean(),
});
const field = fc.record({
  leaf,
  place,
  newLeaf: fc.option(leaf, { freq: 2 }),
  newPlace: fc.option(place, { freq: 2 }),
});
const change = fc.record({
  fields: fc.array(field, { minLength: 1, maxLength: 3 }),
  requiredParents: fc.tuple(fc.boolean(), fc.boolean()),
});

function schemaOf(fields, parentsRequired) {
  const empty = () => ({ type: "object", required: [], properties: {}, additionalProperties: false });
  const root = empty();
  for (const [index, [schema, { parents, isCapital, required }]] of fields.entries()) {
    let object = root;
    for (const key of parents) {
      if (parentsRequired && !object.properties[key]) object.required.push(key);
      object.properties[key] ??= empty();
      object = object.properties[key];
    }
    const name = ["alpha", "kilo", "zulu"][index];
    const key = isCapital ? name.toUpperCase() : name;
    object.properties[key] = schema;
    if (required) object.required.push(key);
  }
  return root;
}

const registryOf = (old, next, migration) =>
  createRegistry([
    defineType({
      name: "T",
      versions: [
        { version: "1", schema: old },
        { version: "2", schema: next, migration },
      ],
    }),
  ]);

test("a draft with nothing to decide passes check", async () => {
  let checked = 0;
  const property = fc.asyncProperty(change, async ({ fields, requiredParents }) => {
    const old = schemaOf(
      fields.map((each) => [each.leaf, each.place]),
      requiredParents[0],
    );
    const next = schemaOf(
      fields.map((each) => [each.newLeaf ?? each.leaf, each.newPlace ?? each.place]),
      requiredParents[1],
    );
    const steps = draftMigration(...registryOf(old, next).types[0].versions);
    if (steps.some(({ DECIDE }) => DECIDE)) return;
    checked++;
    const { findings } = await checkRegistry(registryOf(old, next, steps));
    expect(
      findings.filter(({ severity }) => severity === "error"),
      JSON.stringify({ old, next, steps }),
    ).toEqual([]);
  });
  await fc.assert(property, { seed: 5, numRuns: 500 });
  expect(checked).toBeGreaterThan(50);
});

const object = (properties) => ({ type: "object", required: Object.keys(properties), properties });
const [text, whole] = [{ type: "string" }, { type: "integer" }];
const json = { ...text, contentMediaType: "application/json" };
const parsed = [
  { op: "parse", path: "/a" },
  { op: "rename", path: "/a", to: "b" },
];

// biome-ignore format: a table
test.each([
  ["JSON text", { a: json }, { b: object({ n: whole }) }, parsed, ["warning"]],
  ["any text", { a: text }, { b: object({ n: whole }) }, parsed, ["error"]],
  ["a fault beside JSON text", { a: json }, { b: object({}), c: text }, parsed, ["error", "warning"]],
  ["keys that repeat", { a: { type: "array", items: object({ id: text }) } }, { a: { type: "object" } }, [{ op: "fromEntries", path: "/a", key: "id" }], ["warning"]],
])("check fails only on what a schema could rule out: %s", async (_name, old, next, steps, severities) => {
  const { findings } = await checkRegistry(registryOf(object(old), object(next), steps));
  const faults = findings.filter(({ kind }) => kind === "backward");
  expect([...new Set(faults.map(({ severity }) => severity))]).toEqual(severities);
});
