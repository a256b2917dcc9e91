import fc from "fast-check";
import protobuf from "protobufjs";
import { expect, test } from "vitest";
import { FaultError } from "../../../src/base/fault.ts";
import { fromDouble, fromFloat32 } from "../../../src/core/codecs/binary/values.ts";
import { exactNumber } from "../../../src/core/json/decimal.ts";
import { stringifyJson } from "../../../src/index.ts";
import { codecOf, proto3 } from "./support.ts";

const FINITE = { noNaN: true, noDefaultInfinity: true };
const integers = (min, max) => fc.bigInt({ min, max }).map((integer) => exactNumber(String(integer)));
const signed = (bits) => integers(-(2n ** (bits - 1n)), 2n ** (bits - 1n) - 1n);
const unsigned = (bits) => integers(0n, 2n ** bits - 1n);
const KEYS = {
  ...Object.fromEntries(
    [32n, 64n].flatMap((bits) => [
      ...["int", "sint", "sfixed"].map((name) => [name + bits, signed(bits)]),
      ...["uint", "fixed"].map((name) => [name + bits, unsigned(bits)]),
    ]),
  ),
  bool: fc.boolean(),
  string: fc.oneof(fc.string({ unit: "binary" }), fc.string({ maxLength: 200, size: "max" })),
};
const VALUES = {
  ...KEYS,
  double: fc.double(FINITE).map(fromDouble),
  float: fc.float(FINITE).map(fromFloat32),
  bytes: fc.uint8Array().map((bytes) => Buffer.from(bytes).toString("base64")),
  E: fc.constantFrom("A", "B", "C"),
};

const fields = fc.uniqueArray(
  fc.record({
    number: fc.oneof(fc.integer({ min: 1, max: 40 }), fc.integer({ min: 20_000, max: 2 ** 29 - 1 })),
    type: fc.constantFrom(...Object.keys(VALUES), "M", "M"),
    shape: fc.constantFrom("", "optional", "repeated", "map", "oneof"),
    key: fc.constantFrom(...Object.keys(KEYS)),
  }),
  { selector: ({ number }) => number, minLength: 1, maxLength: 10 },
);

function textOf(all) {
  const line = ({ number, type, shape, key }) =>
    `${shape === "map" ? `map<${key}, ${type}>` : `${shape.replace("oneof", "")} ${type}`} f${number} = ${number};`;
  const members = all.filter(({ shape }) => shape === "oneof").map(line);
  const others = all.filter(({ shape }) => shape !== "oneof").map(line);
  const oneof = members.length > 0 ? `oneof x { ${members.join(" ")} }` : "";
  return proto3(`enum E { A = 0; B = -1; C = 300; } message M { ${others.join(" ")} ${oneof} }`);
}

/** Data as the reader gives it. */
function dataOf(all, depth) {
  const inner = depth > 0 ? dataOf(all, depth - 1) : undefined;
  const entries = all.map(({ number, type, shape, key }) => {
    const value = VALUES[type] ?? inner;
    const many = (item) => (value ? fc.array(item(), { maxLength: 3 }) : fc.constant([]));
    const named = (arbitrary) => arbitrary.map((each) => ({ name: `f${number}`, each, shape }));
    if (shape === "repeated") return named(many(() => value));
    if (shape === "map") return named(many(() => fc.tuple(KEYS[key].map(String), value)).map(Object.fromEntries));
    if (shape === "" && type !== "M") return named(value);
    return named(value ? fc.option(value, { nil: undefined, freq: 3 }) : fc.constant(undefined));
  });
  return fc.tuple(...entries).map((values) => {
    const set = values.filter(({ each }) => each !== undefined);
    const member = set.find(({ shape }) => shape === "oneof");
    return Object.fromEntries(
      set.filter((entry) => entry.shape !== "oneof" || entry === member).map(({ name, each }) => [name, each]),
    );
  });
}

const cases = fields.chain((all) =>
  fc.record({ text: fc.constant(textOf(all)), values: fc.array(dataOf(all, 2), { minLength: 3, maxLength: 3 }) }),
);

test("what is written reads back the same, also after protobufjs has written it again", () => {
  const property = fc.property(cases, ({ text, values }) => {
    const { read, write, version } = codecOf(text);
    const peer = protobuf.parse(text, { keepCase: true }).root.lookupType("M");
    for (const data of values) {
      expect(version.schema.validate(data)).toBeUndefined();
      const bytes = write(data);
      expect(read(bytes)).toEqual(data);
      // It drops a key named __proto__.
      if (!bytes.includes("__proto__"))
        expect(read(Buffer.from(peer.encode(peer.decode(bytes)).finish()))).toEqual(data);
    }
  });
  fc.assert(property, { seed: 19, numRuns: Number(process.env.RUNS ?? 40) });
});

test("damaged bytes give a fault, or valid data that can be written and read again", () => {
  const outcomes = { read: 0, refused: 0 };
  const damages = fc.array(fc.tuple(fc.nat(2), fc.nat(), fc.nat()), { minLength: 40, maxLength: 40 });
  const property = fc.property(cases, damages, ({ text, values }, all) => {
    const { read, write, version } = codecOf(text);
    const [first, second] = values.map(write);
    for (const [kind, where, what] of all) {
      const at = where % (first.length + 1);
      const spliced = kind === 0 ? [] : [kind === 1 ? first.subarray(at) : second.subarray(what % (second.length + 1))];
      const bytes = Buffer.concat([first.subarray(0, at), ...spliced]);
      if (kind === 1) bytes[at] ^= 1 << (what % 8);
      let data: unknown;
      try {
        data = read(bytes);
      } catch (thrown) {
        if (!(thrown instanceof FaultError)) throw thrown;
        expect(thrown.message).toMatch(/byte \d+/);
        outcomes.refused++;
        continue;
      }
      outcomes.read++;
      expect(version.schema.validate(data)).toBeUndefined();
      // Unknown fields alone, which are left when the others have their defaults, are refused.
      const again = write(data);
      if (again.toString("base64") !== data.$unknown) expect(stringifyJson(read(again))).toBe(stringifyJson(data));
    }
  });
  fc.assert(property, { seed: 19, numRuns: Number(process.env.RUNS ?? 25) });
  expect(Math.min(outcomes.read, outcomes.refused)).toBeGreaterThan(100);
});
