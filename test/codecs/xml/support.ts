import { DEFAULT_LIMITS } from "../../../src/base/limits.ts";
import { xmlCodec } from "../../../src/core/codecs/on-demand.ts";
import { decode } from "../../../src/core/pipeline/decode.ts";
import { createConverter, createRegistry, defineType } from "../../../src/index.ts";
import { messageOf } from "../../conventions/shop.ts";

export const [text, integer, number, boolean] = ["string", "integer", "number", "boolean"].map((type) => ({ type }));
export const object = (properties, required = []) => ({ type: "object", properties, required });
export const list = (items, more = {}) => ({ type: "array", items, ...more });
export const map = (values) => ({ type: "object", additionalProperties: values });
export const XSI = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"';
export const CONTRACT = `xmlns="http://schemas.datacontract.org/2004/07/Shop" xmlns:i="http://www.w3.org/2001/XMLSchema-instance" xmlns:z="http://schemas.microsoft.com/2003/10/Serialization/"`;

export const typeOf = (name, schema, more = {}) => defineType({ name, versions: [{ version: "1", schema }], ...more });

/** The data of each message, or its error. */
export function convertAll(message, types, options = {}) {
  const sent = typeof message === "string" || Buffer.isBuffer(message) ? { body: message } : message;
  const results = createConverter(createRegistry(types), options).convert(messageOf(sent));
  return results.map((result) => (result.ok ? result.data : result.error));
}

/** As the type `a`, whose fields are given. */
export function read(message, properties = {}, { required = [], xml, ...options } = {}) {
  return convertAll(message, [typeOf("a", object(properties, required), { xml })], options)[0];
}

export const readXStream = (body, properties, more) => read(body, properties, { xml: { style: "xstream" }, ...more });

export const schemaless = (body) => decode(messageOf({ body }), [xmlCodec], { limits: DEFAULT_LIMITS })[0];

/** Under `format: xml`, without the declaration and the usual namespaces. A fault is returned. */
export function write(data, schema, xml) {
  const [{ newest }] = createRegistry([typeOf("a", schema, { xml })]).types;
  try {
    return brief(xmlCodec.encode(data, newest));
  } catch (thrown) {
    if (!thrown.fault) throw thrown;
    return thrown.fault;
  }
}

export const brief = (bytes) => String(bytes).replace(/^<\?xml.*?\?>| xmlns:(?:xsi|xsd|i|z)="[^"]*"/g, "");
