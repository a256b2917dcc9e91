import fc from "fast-check";
import { expect, test } from "vitest";
import { bodyToSave, laidOut } from "../../src/dashboard/failures/edit-text.ts";

const BODY = String.raw`{"b":9007199254740993,"2":[1.50,-0,1E400,{}],"b":"\u00e9\/ $& {a, b: [\"\\","c":[]}`;

test("laying out keeps every number, escape and repeated key, in its order", () => {
  expect(laidOut(BODY)).toBe(String.raw`{
  "b": 9007199254740993,
  "2": [
    1.50,
    -0,
    1E400,
    {}
  ],
  "b": "\u00e9\/ $& {a, b: [\"\\",
  "c": []
}`);
});

test("any JSON is laid out as JSON.stringify would", () => {
  fc.assert(
    fc.property(fc.array(fc.jsonValue({ maxDepth: 4 })), (value) => {
      expect(laidOut(JSON.stringify(value))).toBe(JSON.stringify(value, null, 2));
    }),
  );
});

test.each([
  '{"a":10',
  '{"a":1}\n{"a":2}',
  '{"a":NaN}',
  "[a],[b]",
  '"a,b"',
  '{\n\t"a":1}',
  `${"[".repeat(99)}${"]".repeat(99)}`,
])("%j is left alone", (text) => expect(laidOut(text)).toBe(text));

test("a saved body differs only by the edit", () => {
  const original = `\ufeff${BODY}\r\n`;
  expect(bodyToSave(original, laidOut(original).replace("-0", "7"))).toBe(original.replace("-0", "7"));
  expect(bodyToSave('{"a": 1 }', laidOut('{"a": 1 }'))).toBe('{"a": 1 }');
  expect(bodyToSave('{"a":[1]}', '{\n  "a": [\n  ]\n}')).toBe('{"a":[]}');
  expect(bodyToSave('{"a":1}', '{\n  "a": 1 2\n}')).toBe('{\n  "a": 1 2\n}');
  expect(bodyToSave("a,b\r\n1,2", "a,b\n1,3")).toBe("a,b\r\n1,3");
});
