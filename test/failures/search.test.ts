import { describe, expect, test } from "vitest";
import { parseQuery } from "../../src/core/inspection/query.ts";
import { messageOf, plannerOf } from "../masking/support.ts";
import { searchCases } from "./search-cases.ts";

describe("in SQLite", () => searchCases(() => ({ path: "state.db" })));

test.each([
  ["orderId=9007199254740993", "/orderId"],
  ["orderId=9007199254740992", undefined],
  ["orderId=900719925474099", undefined],
  ["ORDERID = 9007199254740993", "/orderId"],
  ["sku=A-1", "/lines/1/sku"],
  ["sku=a-1", undefined],
  ["/lines/*/sku=A-1", "/lines/1/sku"],
  ["/lines/0/sku=A-1", undefined],
  ["/sku=A-1", undefined],
  ["total=12.500", "/total"],
  ["tags=gift", "/tags/1"],
  ['note="say "hi""', "/note"],
  ["zip=1234", undefined],
  ["page=2", "/url"],
  ["age=2", undefined],
  ["size=1", undefined],
  ["YWI=", "/token"],
  ["(.*)", undefined],
])("%s matches at %s", async (search, field) => {
  const { inspector } = await plannerOf([{ name: "T", versions: [{ version: "1", schema: {} }] }]);
  const body = String.raw`{"orderId":9007199254740993,"total":12.50,"lines":[{"sku":"B"},{"sku":"A-1"}],
    "tags":["new","gift"],"note":"say \"hi\"","zip":"01234","url":"/list?page=2&size=10","token":"YWI="}`;
  const match = inspector.find(messageOf("T@1", body), parseQuery(search));
  expect(match && (match.field ?? "the body")).toBe(field);
});
