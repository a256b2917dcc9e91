import { FaultError } from "../../../base/fault.ts";
import { DEFAULT_LIMITS } from "../../../base/limits.ts";
import { OverBudget } from "../../json/budget.ts";
import { Decimal } from "../../json/decimal.ts";
import { isJsonObject, type JsonObject, type JsonValue } from "../../json/value.ts";
import type { SchemaNode } from "../../schemas/schema-node.ts";
import { bytesOf, isWritableText, toDouble, toFloat32, Unwritable } from "../binary/values.ts";
import type { Form } from "./forms.ts";
import { applying, instantOf, integerIn, kindOf, memberSchemas, type Schemas, wantsIntegerKeys } from "./kinds.ts";
import type { Keys, Layout } from "./layout.ts";
import { bytesOfKey, extensionIn, mayBeIntegerKey, TIMESTAMP_TYPE } from "./notation.ts";
import { Packer } from "./packer.ts";
import { readMsgpack } from "./reader.ts";

const TO_UTC =
  'Add steps that convert it to "epoch-nanos" and back to "date-time", which gives UTC. To send text, take the format off its schema.';
const AS_TEXT = 'Add a step that converts it to "string", or give the destination another format.';

/** Where a value is. `inPayload` is undefined for a part of the envelope. */
interface Place {
  inBody: Keys;
  inPayload: Keys | undefined;
  schemas: Schemas;
}

/** `schema` describes the payload in `body`. Throws a FaultError for a value that has no exact form. */
export function writeMsgpack(body: JsonValue, schema: SchemaNode, layout: Layout): Buffer {
  const writer = new Writer(schema, layout);
  try {
    writer.value(body, { inBody: [], inPayload: undefined, schemas: [] });
  } catch (thrown) {
    throw Unwritable.toFault("MessagePack", thrown);
  }
  return writer.finish();
}

class Writer extends Packer {
  readonly #schema: SchemaNode;
  readonly #layout: Layout;

  constructor(schema: SchemaNode, layout: Layout) {
    super();
    this.#schema = schema;
    this.#layout = layout;
  }

  value(value: JsonValue, place: Place): void {
    const start = place.inPayload ? undefined : this.#layout.payloadAt(place.inBody);
    if (start) this.#payload(value, place.inBody, start);
    else if (value === null || typeof value === "boolean") this.byte(value === null ? 0xc0 : value ? 0xc3 : 0xc2);
    else {
      place.schemas = applying(place.schemas, value);
      if (Array.isArray(value)) this.#array(value, place);
      else if (isJsonObject(value)) this.#object(value, place);
      else this.#scalar(value, place);
    }
  }

  /** An error has its path in the payload, which is where masking looks for marks. */
  #payload(value: JsonValue, inBody: Keys, inPayload: Keys): void {
    const [key] = inPayload;
    const root = [this.#schema];
    const schemas = key === undefined ? root : memberSchemas(applying(root, this.#layout.payload), key);
    try {
      this.value(value, { inBody, inPayload, schemas });
    } catch (thrown) {
      throw Unwritable.toFault("MessagePack", key === undefined ? thrown : Unwritable.under(key, thrown));
    }
  }

  #scalar(value: string | number | Decimal, { inBody, inPayload, schemas }: Place): void {
    const kind = kindOf(value, schemas, this.#layout.sent && this.#layout.past(inBody, inPayload));
    const refuse = (expected: string, remedy?: string): never => {
      throw new Unwritable(value, expected, remedy);
    };
    if (typeof value !== "string") {
      if (kind === "integer") this.integer(integerIn(value) ?? refuse("an integer of at most 64 bits", AS_TEXT));
      else if (kind === "float32") this.float32(toFloat32(value) as number);
      else this.float64(toDouble(value) ?? refuse("a number that 64 bits hold exactly", AS_TEXT));
    } else if (kind === "bin") this.bin(bytesOf(value) ?? refuse("padded base64"));
    else if (kind === "timestamp")
      this.timestamp(instantOf(value) ?? refuse("a time in UTC with at most nine decimals and no leap second", TO_UTC));
    else this.text(isWritableText(value) ? value : refuse("text with no half of a surrogate pair"));
  }

  #array(items: readonly JsonValue[], place: Place): void {
    this.arrayOf(items.length);
    for (const [index, item] of items.entries()) {
      try {
        this.value(item, this.#below(place, index));
      } catch (thrown) {
        throw Unwritable.under(index, thrown);
      }
    }
  }

  #object(object: JsonObject, place: Place): void {
    const extension = extensionIn(object);
    if (extension) {
      const start = this.length;
      this.extension(extension.type, extension.bytes);
      if (extension.type === TIMESTAMP_TYPE && readBack(this.finish().subarray(start)) === undefined)
        throw new Unwritable(object, "a valid timestamp");
      return;
    }
    const sent = this.#layout.sent && this.#layout.container(place.inBody, place.inPayload);
    const keys = inOrderOf(sent, Object.keys(object));
    const written = keys.some(bytesOfKey) ? new Set<string>() : undefined;
    this.mapOf(keys.length);
    for (const key of keys) {
      const below = this.#below(place, key);
      try {
        const start = this.length;
        this.#key(key, mayBeIntegerKey(key) && this.#isIntegerKey(place, below, sent));
        const packed = written ? this.bytes.toString("hex", start, this.length) : "";
        if (written?.has(packed)) throw new Unwritable(key, "a key that no other in its map stands for");
        written?.add(packed);
        this.value(object[key] as JsonValue, below);
      } catch (thrown) {
        throw Unwritable.under(key, thrown);
      }
    }
  }

  #isIntegerKey(map: Place, { inBody, inPayload }: Place, sent: Form | undefined): boolean {
    const entry = this.#layout.sent && this.#layout.entry(inBody, inPayload);
    return entry ? entry.hasIntegerKey : sent?.isIntegerMap || wantsIntegerKeys(map.schemas);
  }

  #key(key: string, isInteger: boolean): void {
    const integer = isInteger ? integerIn(new Decimal(key)) : undefined;
    const packed = bytesOfKey(key);
    if (integer !== undefined) this.integer(integer);
    else if (packed && readBack(packed) !== undefined) this.raw(packed);
    else if (!packed && isWritableText(key)) this.text(key);
    else throw new Unwritable(key, packed ? "one packed value after $key:" : "a key with no half of a surrogate pair");
  }

  #below({ inBody, inPayload, schemas }: Place, key: string | number): Place {
    // Inside the payload, only what was sent is looked up by its keys.
    const isFollowed = !inPayload || this.#layout.sent;
    return {
      inBody: isFollowed ? [...inBody, String(key)] : inBody,
      inPayload: isFollowed ? inPayload && [...inPayload, String(key)] : inPayload,
      schemas: memberSchemas(schemas, key),
    };
  }
}

/** An object lists keys that are numbers first and by size, whatever their order was. */
function inOrderOf(sent: Form | undefined, keys: string[]): string[] {
  if (!sent?.members || !mayBeIntegerKey(keys[0] ?? "")) return keys;
  const left = new Set(keys);
  return [...[...sent.members.keys()].filter((key) => left.delete(key)), ...left];
}

/** Undefined unless the bytes are one value. */
function readBack(bytes: Buffer): JsonValue | undefined {
  try {
    return readMsgpack(bytes, DEFAULT_LIMITS, "null");
  } catch (thrown) {
    if (thrown instanceof FaultError && !(thrown instanceof OverBudget)) return undefined;
    throw thrown;
  }
}
