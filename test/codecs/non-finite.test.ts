import { expect, test } from "vitest";
import { stringifyJson } from "../../src/index.ts";
import { orderType, senderOf } from "../original/support.ts";
import { converterFor, faultFor, jsonOf, typeOf } from "./support.ts";

const BODY =
  '{"note": "NaN, \\" NaN]", "low": -Infinity, "all": [1, NaN, 9007199254740993], "deep": {"high": Infinity}}';

test("NaN and Infinity fail with their path and the setting", () => {
  expect(faultFor(BODY)).toMatchObject({
    code: "UNDECODABLE",
    path: "/low",
    found: "-Infinity",
    remedy: expect.stringContaining("nonFinite"),
  });
});

test.each([
  ["null", '"low":null,"all":[1,null,9007199254740993],"deep":{"high":null}'],
  ["drop", '"all":[1,null,9007199254740993],"deep":{}'],
])("nonFinite: %s leaves strings, positions and other numbers alone", (nonFinite, rest) => {
  expect(jsonOf(BODY, { options: { nonFinite } })).toBe(`{"note":"NaN, \\" NaN]",${rest}}`);
});

test.each(['{"a": NaN', "{NaN: 1}", '{"a": -NaN}', '{"a": 1NaN}'])("%s is still no JSON", (body) => {
  expect(faultFor(body, { options: { nonFinite: "null" } }).message).toMatch(/^Not valid JSON/);
});

test("the failure has the type that a header or the body names", () => {
  const convert = converterFor(typeOf("lab.measure", true));
  const task = { task: "lab.measure", id: "7" };
  expect(convert('[[], {"ph": NaN}, {}]', {}, task)[0].error).toMatchObject({ type: "lab.measure", path: "/1/ph" });
  expect(convert("[[], {", {}, task)[0].error).toMatchObject({ type: "lab.measure", code: "UNDECODABLE" });
  expect(convert(stringifyJson({ ...task, args: [0] }).replace("0", "NaN"))[0].error.type).toBe("lab.measure");
});

test("plain output is JSON even when nothing is migrated, and the original form can be rewritten", async () => {
  const sent = (status, version) => ({
    body: Buffer.from(`{"status":${status},"a":NaN,"b":2.0}`),
    properties: { type: `shop.Order@${version}` },
  });
  const plain = await senderOf([orderType()], { nonFinite: "drop", destination: { output: "plain" } });
  expect(String(plain.send(sent('"new"', 2)).body)).toBe('{"status":"new","b":2}');
  const original = await senderOf([orderType()], { nonFinite: "null" });
  expect(String(original.send(sent(0, 1)).body)).toBe('{"status":"new","a":null,"b":2.0}');
});
