import { expect, test } from "vitest";
import { integer, number, object, readBy, typeOf } from "./layered.ts";

const headers = { __TypeId__: "Job" };
const read = (body, fields = {}) => readBy(typeOf("Job", object({ id: integer, ...fields })), { body, headers }).data;
const PAIRS = [
  ["java.lang.NullPointerException", "at line 5"],
  ["java.util.List", "java.util.Map"],
  ["java.util.List", ["a"]],
  ["java.util.UUID", "id"],
  ["java.lang.String", "a"],
  ["java.lang.Long", "too big"],
];

test.each(PAIRS)("[%j, %j] is data, even beside a real wrapper", (...pair) => {
  expect(read({ id: 1, pair })).toEqual({ id: 1, pair });
  expect(read({ id: 1, pair, tags: ["java.util.ArrayList", ["a"]] })).toEqual({ id: 1, pair, tags: ["a"] });
});

test("with only a header, a scalar's wrapper comes off when the schema rules out the pair", () => {
  const body = { id: 1, total: ["java.math.BigDecimal", 2] };
  expect(read(body)).toEqual(body);
  expect(read(body, { total: number })).toEqual({ id: 1, total: 2 });
});

test("beside @class, an object in a pair is data", () => {
  const cause = ["com.acme.Cause", { code: 1 }];
  expect(read({ "@class": "Job", id: ["java.lang.Long", 1], cause })).toEqual({ id: 1, cause });
});
