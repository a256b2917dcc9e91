import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { createConverter, loadRegistry, stringifyJson } from "upcaster";
import { expect, test } from "vitest";
import { createImporter } from "../../../src/core/loading/user-module.ts";
import { outdatedFiles, writeGenerated } from "../../../src/tooling/codegen/files.ts";
import { runCli } from "../../support/cli.ts";
import { folderWith, recordsIn, writeFiles } from "../../support/folders.ts";
import { compilerErrors } from "../strict-compile.ts";

const object = (properties, required = Object.keys(properties)) => ({ type: "object", required, properties });
const text = { type: "string" };
const AWKWARD = [
  "constructor",
  "__proto__",
  "with",
  "with_",
  "class",
  "toString",
  "toJSON",
  "first name",
  "1st",
  "",
  'a"b\\',
  "*/",
  "名前",
  "line\u2028end",
  "${x}",
  "@type",
];
const awkwardFields = Object.fromEntries(
  AWKWARD.map((name) => [name, { ...text, description: `${name}\n@ts-expect-error` }]),
);

const SHOP = {
  "schemas/shop.Address/v1.schema.json": object({ city: text, since: { ...text, format: "date-time" } }, ["city"]),
  "schemas/shop.Order/v1.schema.json": object({ id: { type: "integer", format: "int64" } }),
  "schemas/shop.Order/v2.schema.json": object(
    {
      id: { type: "integer", format: "int64" },
      total: { ...text, format: "decimal" },
      at: { ...text, format: "date-time" },
      status: { enum: ["NEW", "PAID"] },
      lines: { type: "array", items: object({ sku: text }) },
      shipTo: { oneOf: [{ $ref: "../shop.Address/v1.schema.json" }, { type: "null" }] },
    },
    ["id", "total", "at", "status", "lines"],
  ),
};

function generate(files, withModels = true) {
  const dir = folderWith(files);
  const out = join(dir, "schemas/generated.ts");
  writeGenerated(outdatedFiles(join(dir, "schemas"), out, withModels), out);
  return dir;
}

test("awkward names and every kind of schema compile strictly, and wrong uses do not", () => {
  const dir = generate(
    {
      ...SHOP,
      "schemas/shop.Address/model.ts": 'export { Address as default } from "../generated.js";',
      "schemas/Awkward/v1.schema.json": object(awkwardFields),
      "schemas/Optional/v1-0-2.schema.json": object(awkwardFields, []),
      "schemas/Date/v1.schema.json": object({ at: { ...text, format: "date-time" } }),
      "schemas/Objects/v1.schema.json": true,
      "schemas/a.Same/v1.schema.json": object({ a: text }),
      "schemas/b.Same/v1.schema.json": object({ b: text }),
      "schemas/odd/type.json": { name: '9 "lives"\\', description: "*/ oops" },
      "schemas/odd/v1.schema.json": { ...object({ a: text }), additionalProperties: { type: "integer" } },
      "schemas/Tree/v1.schema.json": object({ children: { type: "array", items: { $ref: "#" } } }),
      "schemas/Tree/model.ts":
        'import { Tree } from "../generated.js"; export class Own extends Tree { size(): number { return this.children.reduce((sum, child) => sum + child.size(), 1); } }',
      "schemas/Chain/v1.schema.json": object({ next: { allOf: [{ $ref: "#" }, object({ more: text })] } }, []),
      "schemas/Json/v1.schema.json": {
        anyOf: [text, { type: "array", items: { $ref: "#" } }, { type: "object", additionalProperties: { $ref: "#" } }],
      },
      "schemas/Pay/v1.schema.json": {
        ...object({
          pair: { type: "array", items: [text, { type: ["number", "null"] }], minItems: 1, additionalItems: false },
        }),
        oneOf: [object({ kind: { const: "card" }, pan: text }), object({ kind: { const: "bank" }, iban: text })],
      },
      "schemas/Made/v1.schema.json": object({ n: { type: "integer", format: "int64" } }),
      "schemas/Made/model.ts": "export default (data: { n: bigint }) => ({ ...data, twice: () => data.n * 2n });",
      "schemas/Checked/v1.schema.json": object({ n: { type: "integer", format: "int64" } }),
      "schemas/Checked/model.ts": "export const checks = { n: () => true };",
      "schemas/Helped/v1.schema.json": object({ at: { ...text, format: "date-time" } }),
      "schemas/Helped/model.ts": "export function mend(): void {}",
      "use.ts": `
        import { createProducer, createWorker, Decimal, loadRegistry } from "upcaster";
        import { type Awkward, type Inputs, type Objects, Optional, type Order } from "./schemas/generated.js";
        const is = <T>(_value: T): void => {};
        export function changes(order: Order, awkward: Awkward): void {
          is<Order>(order.with({ status: "PAID", shipTo: undefined }));
          is<string>(awkward.with__({ with: "x", "first name": "y" }).with);
          new Optional({});
          // @ts-expect-error
          order.with({ status: "LOST" });
          // @ts-expect-error
          order.with({ stauts: "PAID" });
          // @ts-expect-error
          order.with({ id: undefined });
          // @ts-expect-error
          order.status = "PAID";
          // @ts-expect-error
          order.lines.push({ sku: "A" });
        }
        const registry = await loadRegistry<Objects>("schemas");
        createWorker({ registry, source: { transport: "folder" }, handlers: {
          "shop.Order": (order) => {
            is<string>(order.at);
            is<Date | undefined>(order.shipTo?.with({ city: "York" }).since);
          },
          Tree: (tree) => is<number>(tree.size()),
          Made: (made) => is<bigint>(made.twice()),
          Checked: (checked) => is<bigint>(checked.n),
          Helped: (helped) => is<string>(helped.at),
          Pay: (pay) => is<[string, string]>([pay.kind === "card" ? pay.pan : pay.iban, pay.pair[0]]),
          // @ts-expect-error
          Missing: () => {},
        } });
        const producer = createProducer<Inputs>({ registry, destination: { transport: "folder" } });
        producer.send("shop.Order", { id: 1n, total: new Decimal("1.50"), at: new Date(), status: "NEW", lines: [] });
        producer.send("shop.Order@1", { id: 1 });
        // @ts-expect-error
        producer.send("shop.Order", { id: 1 });
        // @ts-expect-error
        producer.send("shop.Order@3", { id: 1 });
        const inferred = createProducer({ registry, destination: { transport: "folder" } });
        inferred.send("Checked", { n: 1n });
        // @ts-expect-error
        inferred.send("Checked", { n: "one" });
        createProducer({ schemas: "schemas", destination: { transport: "folder" } }).send("Any", 1);`,
    },
    false,
  );
  expect(compilerErrors(dir)).toBe("");
});

test("generated classes go from a producer, through a worker's handler, and out unchanged", async () => {
  const dir = generate({
    ...SHOP,
    "main.ts": `
      import { createProducer, createWorker, Decimal, loadRegistry } from "upcaster";
      import { Address, type Inputs, type Objects, Order } from "./schemas/generated.js";
      export async function main(dir: string): Promise<Order[]> {
        const registry = await loadRegistry<Objects>(dir + "/schemas");
        const inbox = { transport: "folder", path: dir + "/in" };
        const producer = createProducer<Inputs>({ registry, destination: inbox });
        const fields = { id: 2n ** 53n + 1n, total: new Decimal("1.50"), at: new Date(0), lines: [{ sku: "A" }] };
        const order = new Order({ ...fields, status: "NEW", shipTo: new Address({ city: "York" }) });
        await producer.send("shop.Order", order.with({ status: "PAID" }));
        await producer.close();
        const seen: Order[] = [];
        await createWorker({
          registry,
          source: { ...inbox, settleMs: 0 },
          destinations: [{ transport: "folder", path: dir + "/out" }],
          store: { path: dir + "/state.db" },
          logLevel: "silent",
          handlers: { "shop.Order": (received) => seen.push(received, received.with({ shipTo: undefined })) },
        }).drain();
        return seen;
      }`,
  });
  expect(compilerErrors(dir)).toBe("");
  const { main } = await (await createImporter())(join(dir, "main.ts"));
  const [order, copy] = await main(dir);
  expect([order.constructor.name, order.shipTo.constructor.name]).toEqual(["Order", "Address"]);
  expect(order).toMatchObject({ id: 9007199254740993n, at: new Date(0), total: { text: "1.50" }, status: "PAID" });
  expect([copy.constructor, "shipTo" in copy]).toEqual([order.constructor, false]);
  expect(() => Object.assign(order, { status: "NEW" })).toThrow(TypeError);
  expect(() => Object.assign(order.lines[0], { sku: "B" })).toThrow(TypeError);
  expect(recordsIn(join(dir, "out")).map(({ body }) => body)).toEqual([
    '{"id":9007199254740993,"total":"1.50","at":"1970-01-01T00:00:00.000Z","lines":[{"sku":"A"}],"status":"PAID","shipTo":{"city":"York"}}',
  ]);
});

test("as models, they keep awkward fields, unknown fields and each value's spelling", async () => {
  const dir = generate({ ...SHOP, "schemas/Awkward/v1.schema.json": object(awkwardFields) });
  const converter = createConverter(await loadRegistry(join(dir, "schemas")));
  const convert = (type, body) => converter.convert({ body, properties: { type } })[0];

  const awkward = JSON.stringify(Object.fromEntries(AWKWARD.map((name) => [name, `is ${name}`])));
  const { data, object: built } = convert("Awkward", awkward);
  expect(stringifyJson(data)).toBe(awkward);
  expect(Object.entries(built.with__({ with: "new" }))).toEqual(
    AWKWARD.map((name) => [name, name === "with" ? "new" : `is ${name}`]),
  );

  const order =
    '{"id":1,"total":"1.50","at":"2026-01-02T09:30:00.123456789+01:00","status":"NEW","lines":[{"sku":"A","x":1},{"sku":"A","x":2}],"with":1,"note":"hi"}';
  const result = convert("shop.Order@2", order);
  expect(stringifyJson(result.data)).toBe(order);
  expect(result.object.with({ status: "PAID" })).toMatchObject({ status: "PAID", note: "hi" });
});

test("--check fails once a schema changes, and a file of the user's own is never replaced", async () => {
  const cwd = folderWith({ ...SHOP, "mine.ts": "export {};" });
  const codegen = (...args) => runCli(["codegen", "--out", "src/messages.ts", ...args], { cwd });
  expect(await codegen("--check")).toMatchObject({ code: 1 });
  expect(existsSync(join(cwd, "src"))).toBe(false);
  expect(await codegen("--models")).toMatchObject({ code: 0 });
  expect(readFileSync(join(cwd, "schemas/shop.Order/model.ts"), "utf8")).toBe(
    'export { Order as default } from "../../src/messages.js";\n',
  );
  writeFiles(cwd, {
    "src/messages.ts": `\ufeff${readFileSync(join(cwd, "src/messages.ts"), "utf8").replaceAll("\n", "\r\n")}`,
  });
  expect(await codegen("--check")).toMatchObject({ code: 0 });
  writeFiles(cwd, { "schemas/shop.Order/v3.schema.json": object({ id: text }) });
  expect(await codegen("--check")).toMatchObject({ code: 1, stderr: expect.stringContaining("out of date") });
  expect(await codegen("--out", "mine.ts")).toMatchObject({ code: 2 });
  expect(readFileSync(join(cwd, "mine.ts"), "utf8")).toBe("export {};");
});
