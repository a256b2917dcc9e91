import { expect, test } from "vitest";
import { integer, object, readBy, snsOf, typeOf } from "./layered.ts";

const type = typeOf("orders", object({ id: integer }));
const TEXT = '{"id": 1, "rate": NaN}';

test.each([
  ["SNS", snsOf(TEXT), {}],
  ["tag.payloadPath", { body: TEXT }, { type: "orders", payloadPath: "/body" }],
])("nonFinite applies to the string of %s", (_name, body, tag) => {
  expect(readBy(type, { body }, { tag }).error).toMatchObject({
    path: "/rate",
    remedy: expect.stringContaining("nonFinite"),
  });
  expect(readBy(type, { body }, { tag, nonFinite: "null" }).data).toEqual({ id: 1, rate: null });
  expect(readBy(type, { body }, { tag, nonFinite: "drop" }).data).toEqual({ id: 1 });
});
