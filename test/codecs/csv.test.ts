import { describe, expect, test } from "vitest";
import { csvCodec } from "../../src/core/codecs/csv/codec.ts";
import { createRegistry, Decimal, defineType } from "../../src/index.ts";
import { converterFor, faultFor, objectOf, payloadsOf, typeOf } from "./support.ts";

const schema = objectOf(
  { id: { type: "integer" }, zip: { type: "string" }, note: { type: ["string", "null"] } },
  { required: ["id"] },
);
const columns = ["id", "zip", "note"];
const order = (csv) => typeOf("Order", schema, csv && { csv });
const outcomes = (results) => results.map(({ data, error }) => data ?? error.code);
const ROWS = [
  { id: 1, zip: "007", note: 'a, "é"\nb' },
  { id: 2, note: null },
];

describe("reading", () => {
  const plain = 'id,zip,note\n1,007,"a, ""é""\nb"\n2,,\n';

  test.each([
    ["a header", plain],
    ["no header", plain.slice(12)],
    ["another order and spelling", 'Note, ID ,zip\n"a, ""é""\nb",1,007\n,2,'],
    ["a space after each comma", 'id, zip, note\n1, 007, "a, ""é""\nb"\n2, , '],
    ["semicolons, CRLF and empty rows", 'id;zip;note\r\n\r\n1;007;"a, ""é""\nb"\r\n;;\r\n2;;\r\n'],
    ["tabs in UTF-16", Buffer.from('\ufeffid\tzip\tnote\n1\t007\t"a, ""é""\nb"\n2\t\t', "utf16le")],
    ["a mark, sep= and padding", '\ufeffsep=|\n"id"|"zip"|"note"|\n1|007|"a, ""é""\nb"|\n2|||'],
  ])("%s", (_name, body) => {
    expect(outcomes(converterFor(order({ columns }))(body, { type: "Order" }))).toEqual(ROWS);
  });

  test("a header needs no layout, and other text is not taken for CSV", () => {
    const convert = converterFor(order());
    expect(outcomes(convert(plain, { type: "Order" }))).toEqual(ROWS);
    expect(convert("hello, world\nand, more", { type: "Order" })).toMatchObject([{ error: { expected: "JSON" } }]);
    expect(convert("1,a,b", { type: "Order", contentType: "text/csv" })[0].error.remedy).toContain("csv.columns");
  });

  test("headings map to fields, nested ones too, and other columns survive", () => {
    const type = typeOf("Order", objectOf({ id: { type: "integer" } }), {
      csv: { columns: { "No.": "id", City: "/to/city" } },
    });
    expect(converterFor(type)("City,No.,Extra\nGraz,9007199254740993,5", { type: "Order" })[0].data).toEqual({
      id: new Decimal("9007199254740993"),
      to: { city: "Graz" },
      Extra: "5",
    });
  });

  test("the first column can name the type, and the width can tell the version", () => {
    const refund = defineType({
      name: "Refund",
      csv: { typeColumn: true, columns: ["id", "zip"], versions: { 1: { columns: ["id"] } } },
      versions: [
        { version: "1", schema },
        { version: "2", schema },
      ],
    });
    const results = converterFor([order({ columns, typeColumn: true }), refund])(
      "Nope|1\nOrder|1|2|a,b\nRefund|3\nRefund@2|4|5",
    );
    expect(outcomes(results)).toEqual([
      "UNKNOWN_TYPE",
      { id: 1, zip: "2", note: "a,b" },
      { id: 3 },
      { id: 4, zip: "5" },
    ]);
    expect(results[2].fromVersion).toBe("1");
  });

  test.each(["id;zip;note\n", ""])(
    "a bad row fails alone, and each row's message reads the same alone (%j)",
    (header) => {
      const type = order({ columns });
      const body = `${header}1;a,b,c;\n2;b\nx;c;\n4;d;""`;
      const expected = [{ id: 1, zip: "a,b,c", note: null }, "UNDECODABLE", "INVALID", { id: 4, zip: "d", note: "" }];
      const convert = converterFor(type, { csv: { delimiter: ";" } });
      expect(outcomes(convert(body, { type: "Order" }))).toEqual(expected);
      const context = { registry: createRegistry([type]), options: { csv: { delimiter: ";" } } };
      const items = payloadsOf(body, { ...context, properties: { type: "Order", messageId: "m" } }).map(
        ({ message }) => message,
      );
      expect(items.flatMap((item) => outcomes(converterFor(type)(item.body, item.properties)))).toEqual(expected);
      expect(items.map(({ properties }) => properties.messageId)).toEqual(["m", "m#2", "m#3", "m#4"]);
    },
  );

  test.each([
    ["1,a;b,c;d", "csv.delimiter"],
    ["Orders\nid,note,zip\n1,a,b", "csv.header"],
    ["id,a,b\n1,a,b", "csv.header"],
  ])("%j is ambiguous, and names %s", (body, setting) => {
    expect(converterFor(order({ columns }))(body, { type: "Order" })[0].error.remedy).toContain(setting);
  });

  test("a first row that only looks like a header is not dropped", () => {
    const convert = converterFor(order({ columns }), { tag: { typePath: "/Order" } });
    expect(convert("Order,b,c\nOrder,e,f", { contentType: "text/csv" })[0].error.remedy).toContain("csv.header");
  });

  test("with no registry, a header gives objects and no header gives arrays", () => {
    const data = (body) => payloadsOf(body).map((payload) => payload.data);
    expect(data("id;zip;__proto__\n1;007;\n2;x;true")).toEqual([
      { id: 1, zip: "007", ["__proto__"]: null },
      { id: 2, zip: "x", ["__proto__"]: true },
    ]);
    expect(data("1,a\n2,b")).toEqual([
      [1, "a"],
      [2, "b"],
    ]);
  });

  test("limits and broken bodies", () => {
    const properties = { contentType: "text/csv; header=present" };
    expect(faultFor("a\n1\n2\n3", { properties, limits: { batchItems: 2 } }).code).toBe("LIMIT_EXCEEDED");
    expect(payloadsOf("a\n1\n2", { properties, limits: { batchItems: 2 } })).toHaveLength(2);
    expect(faultFor("heading\n1\n2", { properties, limits: { expandedBytes: 10 } }).code).toBe("LIMIT_EXCEEDED");
    expect(faultFor("a,b\n", { properties }).message).toContain("no rows");
    expect(faultFor('a,b\n1,"2', { properties }).message).toContain("Not valid CSV");
  });
});

describe("writing", () => {
  const write = (data, type) => csvCodec.encode(data, createRegistry([type]).types[0].newest).toString();

  test.each([
    [undefined, 'id,zip,note\r\n1,007,"a, ""é""\nb"\r\n'],
    [{ columns, delimiter: "|", typeColumn: true }, 'Order@1|1|007|"a, ""é""\nb"\r\n'],
    [{ columns: { No: "id", Zip: "zip", Note: "note" } }, 'No,Zip,Note\r\n1,007,"a, ""é""\nb"\r\n'],
  ])("%j", (layout, text) => {
    expect(write(ROWS[0], order(layout))).toBe(text);
    for (const row of [...ROWS, { id: -3, zip: "", note: "" }]) {
      expect(outcomes(converterFor(order(layout))(write(row, order(layout)), { type: "Order" }))).toEqual([row]);
    }
  });

  test("what a row cannot hold is refused", () => {
    expect(() => write({ id: 1, extra: 2 }, order({ columns }))).toThrow("/extra has no column");
    expect(() => write({ id: 1, note: "null" }, order({ columns }))).toThrow("another value");
  });

  test("formulas are escaped on request", () => {
    expect(write({ id: -1, zip: "=1+1" }, order({ columns, escapeFormulas: true }))).toBe("-1,'=1+1,\r\n");
  });
});
