import { describe, expect, test } from "vitest";
import { defineType } from "../../src/index.ts";
import { converterFor, objectOf, typeOf } from "../codecs/support.ts";
import { senderOf } from "../original/support.ts";

const integer = { type: "integer" };
const person = objectOf({ name: { type: "string" } }, { required: ["name"] });
const review = (fields = {}, more = {}) =>
  typeOf("app.Review", objectOf({ author: person, editor: person, ...fields }), more);
const REVIEW = { type: "app.Review" };

function convert(types, data, properties = REVIEW, headers = {}, options = {}) {
  const [result] = converterFor(types, options)(JSON.stringify(data), properties, headers);
  return result.ok ? result.data : result.error;
}

describe("object ids", () => {
  const kim = { name: "Kim" };
  const sent = { author: { "@id": 1, ...kim }, editor: 1 };

  test.each([1, "0b6e1f0a-52c4-4d1e-9a57-3c8d2e7f4a10"])("the reference %s becomes a copy", (id) => {
    expect(convert(review(), { author: { "@id": id, ...kim }, editor: id })).toEqual({ author: kim, editor: kim });
  });

  test("a number stays one where the schema allows it, and then its object keeps the id if it may be meant", () => {
    expect(convert(review({ stars: integer }), { ...sent, stars: 1 })).toEqual({ author: kim, editor: kim, stars: 1 });
    for (const editor of [integer, { anyOf: [integer, person] }, true])
      expect(convert(review({ editor }), sent)).toEqual(sent);
    expect(convert(review(), { ...sent, other: 1 })).toEqual({ author: sent.author, editor: sent.author, other: 1 });
    const closed = review({ author: { ...person, additionalProperties: false } });
    expect(convert(closed, { ...sent, other: 1 }).remedy).toContain("Give that field a type");
  });

  test("nothing is resolved in JSON-LD, with no conventions, or to an id that no object has", () => {
    expect(convert(review(), { "@context": "c", ...sent }).path).toBe("/editor");
    expect(convert(review(), sent, REVIEW, {}, { tag: { producer: "none" } }).path).toBe("/editor");
    expect(convert(review(), { ...sent, editor: 2 }).path).toBe("/editor");
  });

  test("the items of a list refer to each other", () => {
    const list = [{ "@id": 1, author: { "@id": 2, ...kim } }, { "@id": 3, author: 2 }, 1];
    expect(convert(review(), list, { type: "List<app.Review>" })).toEqual(Array(3).fill({ author: kim }));
  });

  test("a cycle fails, and an id of two scopes needs a schema that tells them apart", () => {
    const cyclic = review({ reply: objectOf({ to: { $ref: "#" } }) });
    expect(convert(cyclic, { "@id": 1, reply: { to: 1 } })).toMatchObject({
      path: "/reply/to",
      message: expect.stringContaining("cycle"),
    });
    expect(convert(review(), { "@id": 1, ...sent })).toEqual({ author: kim, editor: kim });
    expect(convert(review(), { "@id": 1, name: "Top", ...sent }).message).toContain("could point to 2 objects");
  });

  test("copies count towards the limits", () => {
    const tree = typeOf("app.Review", objectOf({ parts: { type: "array", items: { $ref: "#" } } }));
    const chain = (width) => ({
      parts: Array.from({ length: 30 }, (_, at) => ({ "@id": at + 1, parts: at ? Array(width).fill(at) : [] })),
    });
    expect(convert(tree, chain(2), REVIEW, {}, { limits: { objects: 2000 } }).code).toBe("LIMIT_EXCEEDED");
    expect(convert(tree, chain(1), REVIEW, {}, { limits: { depth: 20 } }).message).toContain("every reference copied");
  });

  test("a value that is sensitive at the reference is masked where it was sent", () => {
    const marked = review({ author: objectOf({ name: { maxLength: 2 } }) }, { sensitive: ["/editor/name"] });
    const error = convert(marked, sent);
    expect(error.code).toBe("INVALID");
    expect(JSON.stringify(error)).not.toContain("Kim");
  });

  test.each([
    [[], sent],
    [[{ op: "default", path: "/stars", value: 5 }], { ...sent, stars: 5 }],
    [[{ op: "rename", path: "/editor/name", to: "alias" }], { ...sent, editor: { "@id": 2, alias: "Kim" } }],
  ])("after %j the original form has ids and references again", async (migration, expected) => {
    const versions = [
      { version: "1", schema: review().versions[0].schema },
      { version: "2", schema: true, migration },
    ];
    const { send } = await senderOf([defineType({ name: "app.Review", versions })]);
    expect(String(send({ body: sent, properties: { type: "app.Review@1" } }).body)).toBe(JSON.stringify(expected));
  });
});

describe("default typing", () => {
  const wrapped = { words: ["java.util.ArrayList", ["fine"]], size: ["java.lang.Long", 3] };
  const plain = { words: ["fine"], size: 3 };
  const tagged = { "@class": "app.Review", ...wrapped };
  const SPRING = { __TypeId__: "app.Review" };

  test.each([
    ["a wrapper around the whole", ["app.Review", wrapped], {}, {}, plain],
    ["a wrapped list", ["java.util.ArrayList", [tagged]], {}, {}, [plain]],
    ["a type property as well", tagged, REVIEW, {}, plain],
    ["a final class, named by Spring", wrapped, {}, SPRING, plain],
  ])("is read under an open schema with %s, and written again", async (_name, body, properties, headers, data) => {
    expect(convert(review(), body, properties, headers)).toEqual(data);
    const versions = [
      { version: "1", schema: true },
      { version: "2", schema: true, migration: [{ op: "rename", path: "/size", to: "count" }] },
    ];
    const { send } = await senderOf([defineType({ name: "app.Review", assumeVersion: "1", versions })]);
    expect(String(send({ body, properties, headers }).body)).toBe(JSON.stringify(body).replace("size", "count"));
  });

  test("a schema that describes the wrappers still gets them", () => {
    const declared = review({ size: { type: "array" } });
    expect(convert(declared, tagged)).toEqual(tagged);
    expect(convert(declared, wrapped, {}, SPRING)).toEqual(wrapped);
  });

  test.each([
    [["app.Review", {}], "jackson-wrapper-array"],
    [{ "app.Review": {} }, "jackson-wrapper-object"],
  ])("the error for %j names %s, which reads it", (body, producer) => {
    expect(convert(review(), body, {}).remedy).toContain(producer);
    expect(convert(review(), body, {}, {}, { tag: { producer } })).toEqual({});
  });
});
