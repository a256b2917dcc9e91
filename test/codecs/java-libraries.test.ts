import { describe, expect, test } from "vitest";
import { converterFor, dataOf, faultFor, jsonOf, LIBRARY_STREAMS as STREAMS, typeOf } from "./support.ts";

const convertHeld = (name, java = {}) => converterFor(typeOf("com.example.Holder", {}, { java }))(STREAMS[name])[0];

describe("Guava", () => {
  test.each([
    ["guavaLists", 6, ["a", "b"]],
    ["guavaMaps", 5, { a: 1, b: 2 }],
    ["guavaMultimaps", 7, { 1000: ["a", "b"], 7: ["c"] }],
    ["guavaMultisets", 5, ["a", "a", "b"]],
  ])("%s", (name, count, value) => {
    expect(dataOf(STREAMS[name])).toEqual(new Array(count).fill(value));
  });

  test("empty and enum collections, optionals and unsigned numbers", () => {
    expect(jsonOf(STREAMS.guavaOthers)).toBe(
      '[[],{},{},{},{"a":1},["HOURS","DAYS"],["DAYS"],{"HOURS":1,"DAYS":2},"a",null,4294967295,18446744073709551615]',
    );
  });

  test("a list is tagged by its members", () => {
    expect(convertHeld("guavaHolders")).toMatchObject({ type: "List<com.example.Holder>", data: [{ held: "a" }] });
  });

  test("a multiset's copies count against the limit", () => {
    expect(faultFor(STREAMS.guavaCopies).code).toBe("LIMIT_EXCEEDED");
  });
});

describe("Joda-Time", () => {
  test("an instant has its zone's offset, unless that has seconds", () => {
    expect(dataOf(STREAMS.jodaInstants)).toEqual([
      "2024-03-09T00:15:30.123+01:00",
      "2024-07-09T00:15:30.123+02:00",
      "2024-03-08T23:15:30.123Z",
      "2024-03-08T23:15:30.123Z",
      "2024-03-09T00:15:30.123+01:00",
      "2024-03-08T19:45:30.123-03:30",
      "2024-03-08T23:15:30.123Z",
      "1900-03-09T00:06:09.123Z",
      "2024-03-09T00:15:30.123+01:00/2024-03-10T00:15:30.123+01:00",
    ]);
  });

  test("local values and amounts", () => {
    expect(dataOf(STREAMS.jodaOthers)).toEqual([
      ...["2024-03-09", "00:15:30.123", "2024-03-09T00:15:30.123", "1960-01-02", "08:30:00", "2024-03", "--03-09"],
      ...["Europe/Paris", "PT1M30.5S", "P1Y2M3W4DT5H6M7.08S", "PT0S", "P2DT-0.5S"],
      ...["P1Y", "P2M", "P3W", "P4D", "PT5H", "PT1M", "PT2S"],
    ]);
  });
});

test("Hibernate's loaded collections and proxies are their content", () => {
  const content = { bag: ["a", "a"], list: ["b", "a"], set: [], sorted: ["a", "b"], map: { a: "b" } };
  expect(dataOf(STREAMS.shelf)).toEqual({ id: 1, ...content, next: { id: 2, ...content, next: null } });
  expect(dataOf(STREAMS.savedBag).held).toEqual(["a", "a"]);
});

test("plain JDK classes, their subclasses and exceptions are their fields", () => {
  expect(dataOf(STREAMS.plain)).toMatchObject([
    { key: "a", value: 1 },
    { button: 1 },
    { x: 0, y: 0, label: "A" },
    { detailMessage: "no stock", stackTrace: [{ methodName: "sell" }], cause: { SQLState: "40001" } },
  ]);
});

describe("what is refused", () => {
  const unread = [
    ["range", "internals"],
    ["lock", "internals"],
    ["random", "internals"],
    ["comparator", "internals"],
    ["dice", "java.util.Random, which com.example.Dice extends"],
    ["buddhistDate", "calendar is not ISO"],
  ];

  test.each([...unread, ["lazyBag", "never loaded"], ["lazyProxy", "never loaded"]])(
    "%s says why, can be dropped, and can be inspected",
    (name, words) => {
      const { error } = convertHeld(name);
      expect(error).toMatchObject({ code: "UNDECODABLE", path: "/held", message: expect.stringContaining(words) });
      expect(convertHeld(name, { drop: [/"(.*)" to java.drop/.exec(error.remedy)[1]] }).data).toEqual({ id: 1 });
      expect(dataOf(STREAMS[name], { inspect: true }).held).toHaveProperty("@class");
    },
  );

  test.each(unread)("%s is read by the reader that the remedy names", (name) => {
    const [, className] = /reader for (\S+):/.exec(convertHeld(name).error.remedy);
    const { data } = convertHeld(name, { readers: { [className]: () => ({ read: true }) } });
    expect(data.held).toEqual(name === "dice" ? { read: true, sides: 6 } : { read: true });
  });
});

describe("a user's reader", () => {
  const heldBy = (name, reader) => {
    const className = dataOf(STREAMS[name], { inspect: true }).held["@class"];
    return convertHeld(name, { readers: { [className]: reader } });
  };

  test("gets the internals, nested ones too, also of a class that has a built-in reader", () => {
    expect(heldBy("range", (_, fields) => [fields.lowerBound.endpoint, fields.upperBound.endpoint]).data.held).toEqual([
      1, 5,
    ]);
    expect(heldBy("dateTime", (_, fields) => fields.iMillis).data.held).toBe(1709939730123);
    expect(heldBy("lazyProxy", (_, fields) => ({ id: fields.id })).data.held).toEqual({ id: 2 });
    expect(heldBy("lazyBag", (_, fields) => fields.bag).data.held).toBeNull();
  });

  test("fails the message when it uses a field with no JSON form", () => {
    for (const reader of [(_, fields) => fields.iChronology ?? "none", (_, fields) => fields]) {
      expect(heldBy("dateTime", reader).error).toMatchObject({ code: "UNDECODABLE", path: "/held/iChronology" });
    }
  });

  test("of the user's own class does not let internals through", () => {
    const readers = { "com.example.Holder": (_, fields) => fields };
    expect(convertHeld("lock", { readers }).error.message).toContain("internals");
  });
});

test("inspection shows a library's class as it was written", () => {
  expect(dataOf(STREAMS.shelf, { inspect: true }).bag).toMatchObject({ initialized: true, owner: { $ref: "#" } });
  expect(dataOf(STREAMS.dateTime, { inspect: true }).held.iMillis).toBe(1709939730123);
});
