import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { DEFAULT_LIMITS } from "../../../src/base/limits.ts";
import { MessageBody } from "../../../src/core/codecs/body.ts";
import { xmlCodec } from "../../../src/core/codecs/on-demand.ts";
import { exactNumber } from "../../../src/core/json/decimal.ts";
import { mapMembers } from "../../../src/core/json/members.ts";
import { equalJson, isJsonObject } from "../../../src/core/json/value.ts";
import { without } from "../../../src/core/migrations/paths.ts";
import { createRegistry, FaultError, stringifyJson } from "../../../src/index.ts";
import { messageOf } from "../../conventions/shop.ts";
import { list, map, object, typeOf } from "./support.ts";

const RUNS = { seed: 19, numRuns: Number(process.env.RUNS ?? 20) };
const words = fc.string({ unit: fc.constantFrom(..."ab1 .-_x\r\n\t<&>\"'$:é😀\u2028]"), maxLength: 6 });
const texts = fc.oneof(words, fc.constantFrom("007", "true", "null", "INF", "1e3", "]]>"));
const keys = fc.oneof(
  words.filter(Boolean),
  fc.constantFrom("_x0020_", "a__b", "xmlns", "@a", "id", "class", "reference", "constructor"),
);
const scalars = [
  [{ type: "string" }, texts],
  [{ type: "boolean" }, fc.boolean()],
  [{ type: "integer" }, fc.bigInt(-(2n ** 64n), 2n ** 64n).map((each) => exactNumber(String(each)))],
  [{ type: "number" }, fc.double({ noNaN: true, noDefaultInfinity: true }).map((each) => exactNumber(String(each)))],
  [{ type: ["integer", "string"] }, fc.oneof(fc.integer(), texts)],
];
const anything = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 2 },
    fc.oneof(...scalars.map(([, values]) => values)),
    fc.array(fc.option(tie("value")), { maxLength: 3 }),
    fc.dictionary(keys, tie("value"), { maxKeys: 3, noNullPrototype: true }),
  ),
})).value;

/** A schema, with the values that fit it. Each object and map has the names that some styles ask for. */
const { record } = fc.letrec((tie) => ({
  any: fc.oneof({ maxDepth: 3 }, fc.constantFrom(...scalars, [{}, anything]), tie("list"), tie("map"), tie("record")),
  list: tie("any").map(([schema, values]) => [
    list({ ...schema, xml: { ...schema.xml, name: "x.Item" } }, { xml: { wrapped: true } }),
    fc.array(values, { maxLength: 3 }),
  ]),
  map: tie("any").map(([schema, values]) => [
    { ...map({ ...schema, xml: { ...schema.xml, name: "x.Value" } }), xml: { entry: "entry" } },
    fc.dictionary(keys, values, { maxKeys: 3, noNullPrototype: true }),
  ]),
  record: fc
    .uniqueArray(fc.tuple(keys, tie("any")), { selector: ([key]) => key, minLength: 1, maxLength: 4 })
    .map((fields) => [
      object(Object.fromEntries(fields.map(([key, [schema]]) => [key, schema]))),
      fc.record(Object.fromEntries(fields.map(([key, [, values]]) => [key, values])), {
        requiredKeys: [],
        noNullPrototype: true,
      }),
    ]),
}));
const cases = record.chain(([schema, values]) => fc.tuple(fc.constant(schema), values));

const contextOf = (registry) => ({ limits: DEFAULT_LIMITS, registry });
const bodyOf = (body) => new MessageBody(messageOf({ body }));
const withoutTags = (data) => mapMembers(isJsonObject(data) ? without(data, "@class") : data, withoutTags);

test.each(["plain", "datacontract", "nservicebus", "xstream"])(
  "data comes back from %s, and from its own layout",
  (style) => {
    fc.assert(
      fc.property(cases, ([schema, data]) => {
        const registry = createRegistry([typeOf("a", schema, { xml: { style } })]);
        const [{ newest }] = registry.types;
        const context = contextOf(registry);
        const readBack = (bytes) => xmlCodec.decode(bodyOf(bytes), context)[0].readAs(newest);
        const bytes = xmlCodec.encode(data, newest);
        const read = readBack(bytes);
        expect(equalJson(withoutTags(read), data), `${bytes}\n${stringifyJson(read)}`).toBe(true);
        const again = xmlCodec.encode(read, newest, { body: bodyOf(bytes), context, rename: String });
        expect(equalJson(readBack(again), read), `${bytes}\n${again}\n${stringifyJson(read)}`).toBe(true);
      }),
      RUNS,
    );
  },
);

test("a damaged document gives data or a coded error, in reading and in writing", () => {
  const recorded = JSON.parse(readFileSync(new URL("recorded.json", import.meta.url), "utf8"));
  const samples = Object.values(recorded).map(({ sent }) => Buffer.from(sent, "base64").toString("latin1"));
  const registry = createRegistry([typeOf("a", object({ lines: list(object({})), stock: map({}), tags: list({}) }))]);
  const [[{ newest }], context] = [registry.types, contextOf(registry)];
  const damage = {
    cut: (text, at) => text.slice(0, at % text.length),
    flip: (text, at, other) =>
      text.slice(0, at % text.length) + String.fromCharCode(other % 256) + text.slice((at % text.length) + 1),
    // These two mostly leave it well-formed.
    move: (text, at, other) => swapped(text, /<([\w:.]+)[^<>]*(?:\/>|>[^<]*<\/\1>)/g, at, other),
    attribute: (text, at, other) => swapped(text, / (?!xmlns)[\w:-]+="[^"]*"|(?<=<[\w:.]+)(?=>)/g, at, other),
  };
  const outcomes = { read: 0, refused: 0 };
  fc.assert(
    fc.property(
      fc.constantFrom(...samples),
      fc.constantFrom(...Object.values(damage)),
      fc.nat(),
      fc.nat(),
      (text, change, at, other) => {
        const body = bodyOf(Buffer.from(change(text, at, other), "latin1"));
        try {
          const data = xmlCodec.decode(body, context)[0].readAs(newest);
          outcomes.read++;
          xmlCodec.encode(data, newest, { body, context, rename: String });
        } catch (thrown) {
          if (!(thrown instanceof FaultError)) throw thrown;
          outcomes.refused++;
        }
      },
    ),
    { ...RUNS, numRuns: RUNS.numRuns * 5 },
  );
  expect(Math.min(outcomes.read, outcomes.refused)).toBeGreaterThan(RUNS.numRuns);
});

function swapped(text, pattern, at, other) {
  const parts = text.match(pattern) ?? [];
  let index = 0;
  return text.replace(pattern, (part) => (index++ === at % parts.length ? parts[other % parts.length] : part));
}
