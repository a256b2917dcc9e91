import { createConverter, createRegistry, defineType, stringifyJson } from "../../../src/index.ts";
import { senderOf } from "../../original/support.ts";

// The message that interop/formats/msgpack exchanges with real libraries.

export const SCAN_JSON =
  '{"ids":[-9223372036854775808,9007199254740993,18446744073709551615],"kg":2,"ratio":0.1,"key":"AP8=",' +
  '"times":["1970-01-01T00:00:01Z","2024-03-09T10:15:30.123456789Z","1969-12-31T23:59:59.000000001Z"],' +
  '"bins":{"7":"größer 📦"},"own":{"$ext":7,"$data":"AQI="},"none":null}';

const scanSchema = (ratio) => ({
  properties: {
    scan: {
      properties: {
        kg: { format: "double" },
        ratio: { format: ratio },
        key: { contentEncoding: "base64" },
        times: { items: { format: "date-time" } },
        bins: { propertyNames: { format: "int64" } },
      },
    },
  },
});

/** Version 2 has the whole scan under "scan". Without `isTyped`, its schema says nothing of kinds. */
function typesOf(isTyped) {
  const type = (name, step, schema) =>
    defineType({
      name,
      assumeVersion: "1",
      versions: [
        { version: "1", schema: {} },
        { version: "2", schema: isTyped ? schema : {}, migration: [step] },
      ],
    });
  return [
    type("Scan", { op: "wrap", path: "", key: "scan" }, scanSchema("float")),
    type(
      "shop.scan",
      { op: "move", from: "/args/0", to: "/kwargs/scan" },
      { properties: { kwargs: scanSchema("double") } },
    ),
  ];
}

/** A message with its body in base64, as JSON and as the two kinds of output. */
export async function passedOn(record) {
  const message = { ...record, body: Buffer.from(record.body, "base64") };
  const isTask = "task" in record.headers;
  const send = async (isTyped, destination) => {
    const { body, properties, headers, fault } = (await senderOf(typesOf(isTyped), { destination })).send(message);
    if (fault) throw new Error(fault.message);
    const { contentType, contentEncoding } = properties;
    return { body: body.toString("base64"), properties: { contentType, contentEncoding }, headers };
  };
  const [{ data }] = createConverter(createRegistry(typesOf(false))).convert(message);
  return {
    json: stringifyJson((isTask ? data.kwargs : data).scan),
    original: await send(false, { output: "original" }),
    bySchema: await send(true, { output: isTask ? "celery" : "plain", format: "msgpack" }),
  };
}
