import fc from "fast-check";
import { DRAFT_2020, link } from "../schemas/support.ts";

// Schemas and values are drawn from one small vocabulary, so that they often bear on each other.

const NAMES = ["a", "b", "ab", "c"];
const SCALARS = [null, true, false, -1, 0, 0.5, 1, 1.5, 2, 3, 4, 6, "", "a", "b", "ab", "ba", "aab", "1", "2024-02-29"];
const name = fc.constantFrom(...NAMES);
const count = fc.integer({ min: 0, max: 3 });
const bound = fc.constantFrom(-1, 0, 0.5, 1, 2, 3);
const pattern = fc.constantFrom("^a", "b$", "^a*$", "^[ab]+$", "a|b", "^.{2}$", "^(?!b)");
const typeName = fc.constantFrom("null", "boolean", "integer", "number", "string", "array", "object");

const anyValue = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 2 },
    fc.constantFrom(...SCALARS),
    fc.array(tie("value"), { maxLength: 3 }),
    fc.dictionary(fc.constantFrom(...NAMES, "z"), tie("value"), { maxKeys: 3, noNullPrototype: true }),
  ),
})).value;

function keywordsOver(inner) {
  const member = fc.oneof({ weight: 8, arbitrary: inner }, fc.constant({ $ref: "#" }));
  const several = fc.array(inner, { minLength: 1, maxLength: 3 });
  return [
    { properties: fc.dictionary(name, member, { maxKeys: 2 }) },
    {
      type: fc.constant("object"),
      properties: fc.dictionary(name, member, { maxKeys: 3 }),
      additionalProperties: member,
    },
    { patternProperties: fc.dictionary(pattern, member, { maxKeys: 2 }) },
    { dependentSchemas: fc.dictionary(name, inner, { maxKeys: 1 }) },
    ...["additionalProperties", "unevaluatedProperties", "items", "unevaluatedItems", "contains"].map((key) => ({
      [key]: member,
    })),
    { contains: inner, minContains: count, maxContains: count },
    { propertyNames: inner },
    { not: inner },
    { if: inner, then: inner, else: inner },
    ...["prefixItems", "allOf", "anyOf", "oneOf"].map((key) => ({ [key]: several })),
  ];
}

const PLAIN_KEYWORDS = [
  { type: typeName },
  { type: fc.uniqueArray(typeName, { minLength: 1, maxLength: 3 }) },
  { enum: fc.array(anyValue, { minLength: 1, maxLength: 3 }) },
  { const: fc.constantFrom(...SCALARS) },
  ...["minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum"].map((key) => ({ [key]: bound })),
  ...["Length", "Items", "Properties"].flatMap((of) => [{ [`min${of}`]: count }, { [`max${of}`]: count }]),
  { multipleOf: fc.constantFrom(0.5, 1, 1.5, 2, 3) },
  { pattern },
  { format: fc.constantFrom("date", "int32", "int64", "decimal") },
  { uniqueItems: fc.boolean() },
  { required: fc.uniqueArray(name, { maxLength: 2 }) },
  { dependentRequired: fc.dictionary(name, fc.uniqueArray(name, { maxLength: 2 }), { maxKeys: 1 }) },
];

function schemaOfDepth(depth) {
  const inner =
    depth === 0 ? [] : keywordsOver(fc.oneof({ weight: 6, arbitrary: schemaOfDepth(depth - 1) }, fc.boolean()));
  const keyword = fc.oneof(...[...PLAIN_KEYWORDS, ...inner].map((shape) => fc.record(shape)));
  return fc.array(keyword, { minLength: 1, maxLength: 3 }).map((parts) => Object.assign({}, ...parts));
}

export const anySchema = schemaOfDepth(2);

/** Two unrelated schemas, or a schema and an edit of it. */
export const schemaPair = fc.oneof(
  fc.tuple(anySchema, anySchema),
  fc.tuple(anySchema, anySchema).map(([one, more]) => [one, { ...one, ...more }]),
  fc.tuple(anySchema, fc.nat(), schemaOfDepth(0)).map(([one, place, edit]) => {
    const copy = structuredClone(one);
    const objects = subschemas(copy);
    Object.assign(objects[place % objects.length], edit);
    return [one, copy];
  }),
);

function subschemas(schema) {
  if (typeof schema !== "object") return [];
  const children = Object.entries(schema).flatMap(([key, value]) => {
    if (/^(properties|patternProperties|dependentSchemas|prefixItems|\w+Of)$/.test(key)) return Object.values(value);
    return /^(additional|unevaluated|items|contains|propertyNames|not|if|then|else)/.test(key) ? [value] : [];
  });
  return [schema, ...children.flatMap(subschemas)];
}

export function node2020(schema) {
  const { roots, problems } = link({ "s.json": JSON.stringify({ $schema: DRAFT_2020, ...schema }) });
  if (problems.length > 0) throw new Error(problems.join("\n"));
  return roots.get("s.json");
}

export const SAMPLE_VALUES = [...SCALARS, ...fc.sample(anyValue, { seed: 1, numRuns: 500 })];
