import { describe, expect, test } from "vitest";
import { checkConfig } from "../../src/config/config.ts";
import { configDocument } from "../../src/config/config-file.ts";
import { csvCodec } from "../../src/core/codecs/csv/codec.ts";
import { createRegistry, defineType, stringifyJson } from "../../src/index.ts";
import { createDestinations } from "../../src/planning/destinations.ts";
import { formulaWarnings } from "../../src/planning/formulas.ts";
import { senderOf } from "../original/support.ts";
import { quietLog } from "../store/samples.ts";
import { converterFor, objectOf, payloadsOf, typeOf } from "./support.ts";

const schema = objectOf({
  ref: { type: "string" },
  note: { type: "string" },
  price: { type: "number" },
  units: { type: "integer" },
});
const sale = (csv = undefined, more = {}) => typeOf("Sale", schema, { csv, ...more });
const SALE = { type: "Sale" };
const read = (body, csv = undefined, options = {}, properties = SALE) =>
  converterFor(sale(csv), options)(body, properties).map((result) => result.data ?? result.error);
/** An item of a batch, as it is stored and replayed. */
const itemOf = (body, index) =>
  payloadsOf(body, { properties: SALE, registry: createRegistry([sale()]) })[index].message;

describe("decimals as strings", () => {
  const priced = (csv) =>
    typeOf("Sale", objectOf({ ref: { type: "string" }, price: { type: "string", format: "decimal" } }), { csv });
  const prices = (cells, csv = undefined) =>
    converterFor(priced(csv))(`ref;price\n${cells.map((cell) => `S;${cell}`).join("\n")}`, SALE).map(
      (result) => result.data?.price ?? result.error.remedy,
    );

  test("are read in the style that is set, with every digit", () => {
    expect(prices(["1.500", "19,90", "-1.234,50", "1.5"], { decimal: ",", grouping: "." })).toEqual([
      "1500",
      "19.90",
      "-1234.50",
      expect.stringContaining('csv.decimal to "."'),
    ]);
  });

  test("name the setting when none is set", () => {
    expect(prices(["1.500"])).toEqual(["1.500"]);
    expect(prices(["1.500", "19,90"])).toEqual([
      expect.stringContaining("csv.grouping"),
      expect.stringContaining('csv.decimal to ","'),
    ]);
  });

  test("are written with the decimal separator", () => {
    const [{ newest }] = createRegistry([priced({ decimal: ",", delimiter: ";" })]).types;
    expect(csvCodec.encode({ ref: "1.5", price: "1.500" }, newest).toString()).toBe("ref;price\r\n1.5;1,500\r\n");
  });
});

describe("numbers", () => {
  test("1.000 in an integer column fails with both readings, and each setting gives its own", () => {
    const body = "ref;units\nS1;4.000";
    expect(read(body)).toMatchObject([{ path: "/units", message: expect.stringContaining('"4" or as "4000"') }]);
    expect(read(body, { decimal: "." })).toEqual([{ ref: "S1", units: 4 }]);
    expect(read(body, { grouping: "." })).toEqual([{ ref: "S1", units: 4000 }]);
    expect(read(body, { decimal: "." }, { csv: { grouping: "." } })).toEqual([{ ref: "S1", units: 4000 }]);
    expect(read("ref,units\nS1,4.000")).toEqual([{ ref: "S1", units: 4 }]);
  });

  test("a fraction is in doubt once another row has a decimal comma, also when it is replayed alone", () => {
    expect(read("ref;price\nS1;2.125\nS2;3.5").map(({ price }) => price)).toEqual([2.125, 3.5]);
    const body = "ref;price\nS1;2.125\nS2;3,5";
    expect(read(body)).toMatchObject([
      { code: "UNDECODABLE" },
      { code: "INVALID", remedy: expect.stringContaining('csv.decimal to ","') },
    ]);
    const stored = itemOf(body, 0);
    expect(read(stored.body, undefined, {}, stored.properties)).toMatchObject([{ code: "UNDECODABLE" }]);
    expect(read(stored.body, { grouping: "." }, {}, stored.properties)).toEqual([{ ref: "S1", price: 2125 }]);
  });

  test.each([
    [{ decimal: "," }, "-0,25", "-0.25"],
    [{ grouping: "." }, "9.007.199.254.740.993,01", "9007199254740993.01"],
    [{ grouping: "," }, "12,34,567.5", "1234567.5"],
    [{ grouping: " ", decimal: "," }, "12\u202f345,5", "12345.5"],
    [{ grouping: "'" }, "12\u2019345.5", "12345.5"],
  ])("%j reads %s, and leaves text alone", (csv, text, number) => {
    expect(stringifyJson(read(`ref;price\n${text};${text}`, csv)[0])).toBe(`{"ref":"${text}","price":${number}}`);
  });

  test.each([
    [{ decimal: "," }, "1.5"],
    [{ grouping: "." }, "1.50"],
    [{ grouping: "," }, "1,5"],
    [{ decimal: "," }, "1.500"],
  ])("%j refuses %s", (csv, text) => {
    expect(read(`ref;price\nS1;${text}`, csv)).toMatchObject([{ code: "INVALID", path: "/price" }]);
  });

  test("the two separators must differ", () => {
    expect(() => createRegistry([sale({ decimal: ",", grouping: "," })])).toThrow("must differ");
  });

  test("a decimal comma is written, and is no delimiter", async () => {
    const csv = { decimal: ",", columns: ["ref", "price"] };
    expect(read("S1;2,5", csv)).toEqual([{ ref: "S1", price: 2.5 }]);
    expect(String(csvCodec.encode({ ref: "S1", price: 2.5 }, createRegistry([sale(csv)]).types[0].newest))).toBe(
      'S1,"2,5"\r\n',
    );
    const migration = [{ op: "default", path: "/units", value: 1 }];
    const type = defineType({
      name: "Sale",
      versions: [
        { version: "1", schema },
        { version: "2", schema, migration },
      ],
    });
    const { send } = await senderOf([type], { csv: { grouping: "." } });
    const sent = send({ body: Buffer.from("ref;price\nS1;1.002,5\n"), properties: { type: "Sale@1" } });
    expect(String(sent.body)).toBe("ref;price;units\nS1;1002,5;1\n");
  });

  test("the readings of a sensitive value are masked", () => {
    const [{ error }] = converterFor(sale(undefined, { sensitive: ["/units"] }))("ref;units\nS1;731.000", SALE);
    expect(error.code).toBe("UNDECODABLE");
    expect(JSON.stringify(error)).not.toContain("731");
  });
});

describe("total rows", () => {
  const body = "ref,note,price\nS1,red,2.5\nS2,blue,4\nTotal:,,6.5\n";

  test("one is refused, also when it is replayed alone, until a setting decides", () => {
    const refusal = { code: "UNDECODABLE", type: "Sale", remedy: expect.stringContaining('["Total:"]') };
    expect(read(body)).toMatchObject([{ ref: "S1" }, { ref: "S2" }, refusal]);
    expect(read(body, { totalRows: ["total"] }).map(({ ref }) => ref)).toEqual(["S1", "S2"]);
    expect(read(body, undefined, { csv: { totalRows: [] } })[2]).toEqual({ ref: "Total:", price: 6.5 });
    const { body: row, properties } = itemOf(body, 2);
    expect(read(row, undefined, {}, properties)).toMatchObject([refusal]);
    expect(read(row, { totalRows: [] }, {}, properties)).toEqual([{ ref: "Total:", price: 6.5 }]);
    expect(read(row, { totalRows: ["Total"] }, {}, properties)[0].message).toContain(
      "only rows that csv.totalRows skips",
    );
  });

  test.each([
    ["ref;price\nS1;2,5\nS2;1.004\nSumme;1.006,5", 2],
    ["ref;note;price\nS1;red;2\n;Subtotal;2\nS2;blue;3", 1],
  ])("%j has one", (rows, index) => {
    expect(read(rows, { grouping: "." }).findIndex(({ code }) => code)).toBe(index);
  });

  test.each([
    "ref,note,price\nS1,red,2\nTotal,fuel,2",
    "ref,price\nS1,2\nTotal,9",
    "ref,note,units\n1,a,1\n2,b,2\n3,,3",
  ])("%j has none", (rows) => expect(read(rows).filter(({ code }) => code)).toEqual([]));
});

test("a row of names above a column of numbers is a header, though the schema has none of them", () => {
  const properties = { ...SALE, contentType: "text/csv" };
  expect(read("size,shade\n4,teal", undefined, {}, properties)).toEqual([{ size: "4", shade: "teal" }]);
  expect(read("small,teal\nlarge,grey", undefined, {}, properties)[0].remedy).toContain("csv.header");
});

test("a CSV destination warns of each type of its own that leaves escapeFormulas open", async () => {
  const types = [
    sale(),
    typeOf("Safe", schema, { csv: { escapeFormulas: true } }),
    typeOf("Raw", schema, { csv: { escapeFormulas: false } }),
  ];
  const destinations = [{ format: "csv" }, { format: "csv", types: ["Safe", "Raw"] }, {}].map((keys, index) => ({
    transport: "folder",
    path: `out${index}`,
    ...keys,
  }));
  const config = await checkConfig(configDocument({ source: { transport: "folder", path: "in" }, destinations }, "."));
  expect(formulaWarnings(createDestinations(config, quietLog), createRegistry(types), "w.yaml")).toEqual([
    { file: "w.yaml", at: "destinations[0]", message: expect.stringContaining("type.json of Sale:") },
  ]);
});

test("skipped total rows are counted once, with the first row that is valid", async () => {
  const { planner } = await senderOf([sale({ totalRows: ["Total"] })]);
  const body = Buffer.from("ref,units\nS1,x\nTotal,1\nS2,2\nS3,3\nTotal,5");
  const plans = planner.plan({ body, properties: SALE, headers: {} });
  expect(plans.map((plan) => plan.skippedRows)).toEqual([undefined, 2, undefined]);
});
