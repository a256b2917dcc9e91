import { fullFormats } from "ajv-formats/dist/formats.js";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Decimal } from "../../src/core/json/decimal.ts";
import { encodeJson } from "../../src/core/json/encode.ts";
import { numberText } from "../../src/core/json/number-text.ts";
import { stringifyJson } from "../../src/core/json/stringify.ts";
import { conversion, exactConversion } from "../../src/core/migrations/conversions.ts";
import { flatten } from "../../src/core/models/flatten.ts";
import { Origins } from "../../src/core/models/origins.ts";
import { unchangedTestFor } from "../../src/core/models/unchanged.ts";
import { readUsualTime, writeUsualTime } from "../../src/core/time/usual-time.ts";
import { nodeOf } from "../schemas/support.ts";

const holds = (arbitrary, check) => fc.assert(fc.property(arbitrary, check), { seed: 8, numRuns: 5000 });
const outcome = (run) => {
  try {
    return run();
  } catch (thrown) {
    return { thrown };
  }
};
const padded = (max, width) => fc.nat(max).map((number) => String(number).padStart(width, "0"));

test("times are written as Date writes them", () => {
  holds(
    fc.integer({ min: 0, max: 253_402_300_799_999 }),
    (time) => writeUsualTime(time) === new Date(time).toISOString(),
  );
  for (let time = 0; time < 2e13; time += 86_399_999)
    if (writeUsualTime(time) !== new Date(time).toISOString()) throw new Error(`${time}`);
});

test("only real times are read, and as Date reads them", () => {
  const parts = fc.tuple(
    padded(9999, 4),
    padded(13, 2),
    fc.constantFrom("00", "01", "28", "29", "30", "31", "32"),
    padded(24, 2),
    padded(60, 2),
    fc.constantFrom("", ".123", ".1"),
  );
  let read = 0;
  holds(parts, ([year, month, day, hour, second, fraction]) => {
    const text = `${year}-${month}-${day}T${hour}:59:${second}${fraction}Z`;
    if (Number.isNaN(readUsualTime(text))) return true;
    read++;
    return readUsualTime(text) === Date.parse(text) && fullFormats["date-time"].validate(text);
  });
  expect(read).toBeGreaterThan(500);
});

test("a conversion's shortcut gives what the exact one gives", () => {
  const kinds = fc.oneof(
    fc.tuple(fc.constantFrom("epoch-millis", "epoch-seconds"), fc.constant("date-time")),
    fc.tuple(fc.constantFrom("number", "integer"), fc.constantFrom("string", "decimal")),
  );
  const values = fc.oneof(
    fc.integer(),
    fc.maxSafeInteger(),
    fc.double({ noNaN: true, noDefaultInfinity: true }),
    fc.constantFrom(-0, "1", 1.5, true),
  );
  holds(fc.tuple(kinds, values), ([[from, to], value]) => {
    expect(outcome(() => conversion(from, to)(value))).toEqual(outcome(() => exactConversion(from, to)(value)));
  });
});

test("a date-time's shortcut gives what the exact conversion gives", () => {
  for (const to of ["epoch-millis", "epoch-seconds"])
    for (const time of [-6e13, -1001, -1000, 0, 7, 1_600_000_000_000, 2e14 + 999]) {
      const [short, exact] = [conversion, exactConversion].map((make) =>
        outcome(() => make("date-time", to)(new Date(time).toISOString())),
      );
      expect(short).toEqual(exact);
    }
});

test("numbers are written as String writes them", () => {
  const amounts = fc.integer({ min: -(2 ** 32), max: 2 ** 32 }).map((cents) => cents / 100);
  holds(
    fc.oneof(
      amounts,
      fc.double(),
      fc.integer(),
      fc.nat(20_000).map((mills) => mills / 1000),
    ),
    (value) => numberText(value) === String(value),
  );
});

test("JSON is encoded to the bytes of its text, and earlier results stay as they are", () => {
  const text = fc.oneof(
    fc.string({ unit: fc.nat(0xffff).map((unit) => String.fromCharCode(unit)) }),
    fc.string({ unit: fc.constantFrom("a", "é", "😀", "\x7f"), maxLength: 200, size: "max" }),
    fc.string({ maxLength: 100, size: "max" }),
    fc.constantFrom("__proto__", "toJSON", "1", "x".repeat(70_000)),
  );
  const odd = fc.constantFrom(
    undefined,
    new Date(0),
    new Map(),
    { toJSON: () => 1 },
    { constructor: 1 },
    Object.create(null),
  );
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.oneof(
        text,
        fc.double(),
        fc.integer(),
        fc.constantFrom(true, false, null, new Decimal("1.10"), new Decimal("-1e999")),
      ),
      fc.array(tie("value"), { maxLength: 3 }),
      fc.array(fc.tuple(text, tie("value")), { maxLength: 4 }).map(Object.fromEntries),
    ),
  }));
  let earlier = [Buffer.alloc(0), Buffer.alloc(0)];
  holds(fc.oneof({ arbitrary: value, weight: 9 }, { arbitrary: fc.record({ value, odd }), weight: 1 }), (data) => {
    const now = [encodeJson(data), Buffer.from(stringifyJson(data))];
    const areSame = [now, earlier].every(([bytes, expected]) => bytes.equals(expected));
    earlier = now;
    return areSame;
  });
  const huge = Array(600).fill("é".repeat(5000));
  for (const data of [huge, { after: 1 }])
    expect(encodeJson(data).equals(Buffer.from(JSON.stringify(data)))).toBe(true);
});

test("decimals compare as their digits do", () => {
  const scaled = (digits) => new Decimal(`${digits}e-20`);
  holds(fc.tuple(fc.bigInt(), fc.oneof(fc.bigInt(), fc.bigInt(-2n, 2n))), ([left, gap]) => {
    expect(Math.sign(scaled(left).compare(scaled(left - gap))) + 0).toBe(Math.sign(Number(gap)));
  });
});

test("what counts as unchanged flattens to its source", () => {
  const TIME = "2024-05-17T09:30:00+01:00";
  const { pair } = fc.letrec((tie) => ({
    leaf: fc.tuple(
      fc.constantFrom(
        1,
        "1",
        1n,
        new Decimal("1"),
        new Decimal("1.0"),
        new Date(TIME),
        TIME,
        null,
        undefined,
        new Map(),
        new Set(),
        {},
        [],
      ),
      fc.constantFrom(1, "1", new Decimal("1.0"), TIME, null, {}, []),
    ),
    list: fc.array(tie("pair"), { maxLength: 2 }).map((pairs) => [0, 1].map((side) => pairs.map((each) => each[side]))),
    object: fc
      .array(
        fc.tuple(
          fc.constantFrom("a", "constructor", "__proto__"),
          fc.constantFrom("a", "constructor", "__proto__"),
          tie("pair"),
        ),
        { maxLength: 2 },
      )
      .map((entries) => [0, 1].map((side) => Object.fromEntries(entries.map((each) => [each[side], each[2][side]])))),
    pair: fc.oneof({ maxDepth: 2 }, tie("leaf"), tie("list"), tie("object")),
  }));
  const isUnchanged = unchangedTestFor();
  const bySchema = unchangedTestFor(
    nodeOf('{"properties":{"a":{"$ref":"#"},"constructor":{},"__proto__":{}},"items":{"$ref":"#"}}'),
  );
  let unchanged = 0;
  holds(pair, ([built, source]) => {
    expect(bySchema(built, source)).toBe(isUnchanged(built, source));
    if (!isUnchanged(built, source)) return;
    unchanged++;
    for (const keeps of [true, false]) expect(flatten(built, source, new Origins(), keeps)).toEqual(source);
  });
  expect(unchanged).toBeGreaterThan(500);
});
