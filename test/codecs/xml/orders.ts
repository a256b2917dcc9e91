// The order that the real libraries exchange in interop/formats/xml, as a registry and as data.
import { createConverter, createRegistry, Decimal, defineType } from "../../../src/index.ts";
import { senderOf } from "../../original/support.ts";

const [text, long] = [{ type: "string" }, { type: "integer", format: "int64" }];
const object = (properties, required = []) => ({ type: "object", properties, required });
const list = (items) => ({ type: "array", items });
const time = { type: "string", format: "date-time" };

const common = (space) => ({
  least: long,
  total: { type: "number", format: "decimal" },
  ratio: { type: "number" },
  zip: text,
  blank: text,
  paid: { type: "boolean" },
  discount: { type: ["integer", "null"] },
  placedAt: time,
  dueAt: time,
  token: { type: "string", contentEncoding: "base64" },
  tags: list(text),
  none: list(long),
  lines: list(object({ sku: text, qty: { type: "integer" } })),
  stock: { type: "object", additionalProperties: { type: "integer" } },
  payment: { oneOf: [{ $ref: `${space}.Card@1` }, { $ref: `${space}.Transfer@1` }] },
  billing: object({ city: text }),
  shipping: object({ city: text }),
});

const attributes = { "/number": { attribute: true }, "/lines/*/sku": { attribute: true } };
const root = { name: "Order", namespace: "urn:shop" };
/** What `format: xml` needs to be told for each library's classes. */
const LAYOUTS = {
  xmlserializer: { ...root, fields: { ...attributes, "/lines": { wrapped: true }, "/lines/*": { name: "Line" } } },
  datacontract: { style: "datacontract", fields: { "/lines/*": { name: "Line" }, "/dueAt": { offset: true } } },
  jaxb: {
    ...root,
    style: "jaxb",
    prefix: "s",
    fields: { ...attributes, "/lines": { wrapped: true }, "/lines/*": { name: "line" } },
  },
  xstream: {
    style: "xstream",
    name: "shop.OrderV2",
    fields: { "/lines/*": { name: "shop.Line" }, "/odd_name$": { type: "long" } },
  },
  elementtree: { ...root, fields: { ...attributes, "/lines": { wrapped: false }, "/tags": { wrapped: false } } },
};

const familyOf = (library) => library.replace("axon", "xstream").split("-")[0];

const registries = {};

function registryFor(library, xml) {
  const space = /xmlserializer|datacontract/.test(library) ? "Shop" : "shop";
  const payment = (name, field) =>
    defineType({ name: `${space}.${name}`, versions: [{ version: "1", schema: object({ [field]: text }, [field]) }] });
  const statuses = ["new", "paid"];
  const fields = { ...common(space), ...(familyOf(library) === "xstream" && { odd_name$: long }) };
  const order = defineType({
    name: `${space}.Order`,
    aliases: ["{urn:shop}Order", "shop.OrderV1@1", "shop.OrderV2@2"],
    xml,
    versions: [
      { version: "1", schema: object({ id: long, note: text, status: { type: "integer" }, ...fields }, ["id"]) },
      {
        version: "2",
        schema: object({ number: long, comment: text, status: { enum: statuses }, channel: text, ...fields }, [
          "number",
        ]),
        migration: [
          { op: "rename", path: "/id", to: "number" },
          { op: "rename", path: "/note", to: "comment" },
          { op: "enumToString", path: "/status", values: statuses },
          { op: "set", path: "/channel", value: "web" },
        ],
      },
    ],
  });
  return createRegistry([order, payment("Card", "tail"), payment("Transfer", "iban")]);
}

/** Version 2 of what the library's program sends. */
export function expectedFrom(library) {
  const family = familyOf(library);
  const stock = { "a b": 5, "007": 0 };
  const placedAt = "2024-03-09T10:15:30.123456789Z";
  const dotNet = { discount: null, placedAt: "2024-03-09T10:15:30.1234567Z", none: [] };
  // These two lose a carriage return as they write it.
  const comment = ` a${/latin1|elementtree/.test(library) ? "" : "\r"}\n\t<&> "é😀" ]]> `;
  const own = {
    xmlserializer: dotNet,
    datacontract: { ...dotNet, stock, dueAt: "2024-03-10T01:00:00+05:30" },
    jaxb: { discount: null, stock },
    xstream: { stock, none: [], placedAt, dueAt: "2024-03-09T19:30:00.005Z", odd_name$: 5 },
    elementtree: { discount: null, placedAt },
  };
  return {
    ...{ number: new Decimal("9223372036854775807"), least: new Decimal("-9223372036854775808") },
    ...{ total: new Decimal("79228162514264337593543950.335"), ratio: 1e-7, zip: "007", blank: "", paid: true },
    ...{ comment, status: "paid", channel: "web", token: "AP8B", tags: ["one"] },
    lines: [
      { sku: "01", qty: 2 },
      { sku: "B", qty: 3 },
    ],
    ...{ payment: { tail: "0042" }, billing: { city: "Zürich" }, shipping: { city: "Zürich" } },
    ...own[family],
  };
}

/** The library's message as data, and migrated under `output: original` and `format: xml`. */
export async function exchange(library, body) {
  const headers = library === "axon" ? { "axon-message-type": "shop.OrderV1", "axon-message-revision": "1" } : {};
  const family = familyOf(library);
  registries[family] ??= [registryFor(library), registryFor(library, LAYOUTS[family])];
  const [plain, laidOut] = registries[family];
  const read = (bytes, registry = plain) => {
    const [result] = createConverter(registry).convert({ body: bytes, properties: {}, headers: {} });
    if (!result.ok) throw new Error(`${library}: ${JSON.stringify(result.error)}`);
    return result.data;
  };
  const send = async (registry, destination, message) => {
    const { fault, body: written } = (await senderOf(registry, { destination })).send(message);
    if (fault) throw new Error(`${library}: ${JSON.stringify(fault)}`);
    return written;
  };
  const data = read(body);
  const original = await send(plain, {}, { body, headers });
  const format = await send(laidOut, { output: "plain", format: "xml" }, { body, headers });
  return { data, original, format, readBack: [read(original), read(format, laidOut)] };
}
