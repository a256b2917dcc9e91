import { gunzipSync } from "node:zlib";
import { fromJson, serialsIn } from "./content.ts";
import type { Wire } from "./forms.ts";
import { fromProtobuf } from "./protobuf.ts";
import { AMOUNT_FIELD } from "./registry.ts";

/** What a consumer makes of a message. */
export interface Reading {
  /** How its body is written, from the outside in, such as `gzip json`. */
  format: string;
  /** Its type as it is spelled there. */
  name: string | undefined;
  version: number;
  /** Those of a CloudEvent. */
  attributes: Record<string, unknown> | undefined;
  data: unknown;
}

const FIELDS: Readonly<Record<string, string>> = {
  Ref: "ref",
  Key: "key",
  Amount: "amount",
  "Card is": "cardNumber",
  "Card Number": "cardNumber",
};

const isZipped = (body: Buffer): boolean => body[0] === 0x1f;
const textOf = (body: Buffer): string => (isZipped(body) ? gunzipSync(body) : body).toString();

/** The items that a body holds, even one that cannot be read. */
export function serialsOn(body: Buffer): number[] {
  const text = textOf(body);
  const packed = /"data_base64":"(.*?)"/.exec(text)?.[1];
  return serialsIn(packed === undefined ? text : Buffer.from(packed, "base64").toString());
}

/** Reads a message of one item, without the product. */
export function read({ body, properties, headers }: Wire): Reading {
  const { format, attributes, data } =
    body[0] === 0x0a
      ? {
          format: "protobuf",
          attributes: undefined,
          data: fromProtobuf(body, String(AMOUNT_FIELD[Number(properties.type?.at(-1))])),
        }
      : open(textOf(body));
  const name = (attributes?.type as string | undefined) ?? properties.type;
  const version = Number(name?.split("@")[1] ?? headers["x-schema-version"] ?? headers.revision);
  return { format: isZipped(body) ? `gzip ${format}` : format, name, version, attributes, data };
}

function open(text: string): Pick<Reading, "format" | "data"> & Partial<Reading> {
  const [first = "", ...lines] = text.trimEnd().split("\n");
  if (first === "Order slip") return { format: "labelled text", data: dataOf(lines.map((line) => line.split(": "))) };
  if (first.startsWith("<"))
    return { format: "xml", data: dataOf(Array.from(text.matchAll(/<(\w+)>([^<]*)<\//g), (match) => match.slice(1))) };
  if (first.startsWith("ref,")) {
    const cells = lines[0]?.split(",") ?? [];
    return { format: "csv", data: dataOf(first.split(",").map((column, at) => [column, cells[at] ?? ""])) };
  }
  const json = fromJson(text) as Record<string, unknown> | undefined;
  if (json?.specversion === undefined) return { format: "json", data: json };
  const { data, data_base64: packed, ...attributes } = json;
  if (packed === undefined) return { format: "event", attributes, data };
  return { format: "base64 event", attributes, data: fromJson(Buffer.from(String(packed), "base64").toString()) };
}

function dataOf(pairs: readonly string[][]): Record<string, unknown> {
  const fields = pairs.map(([label = "", text = ""]) => [
    FIELDS[label] ?? label,
    /^\d{1,9}$/.test(text) ? Number(text) : text,
  ]);
  return Object.fromEntries(fields.filter(([, value]) => value !== ""));
}
