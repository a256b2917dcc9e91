import { UNKNOWN_KEY } from "../../json/unknown-fields.ts";
import { getOwn, isJsonNumber, isJsonObject, type JsonObject, type JsonValue } from "../../json/value.ts";
import { Unwritable } from "../binary/values.ts";
import { unwritableUnknown } from "../unwritable-unknown.ts";
import {
  BYTES_KEY,
  type EnumType,
  entryOf,
  type Field,
  type FieldType,
  GROUP_END,
  holdsNull,
  isMessage,
  LENGTH,
  type MessageType,
  messageAt,
  NULL_VALUE,
  type ProtoSchema,
  TYPE_KEY,
  tagOf,
  wellKnownAs,
  wireTypeOf,
} from "./model.ts";
import { literal, Program } from "./program.ts";
import { durationFields, timestampFields } from "./times.ts";
import { checkKeys, keyValue, secondMember, unknownBytes, unnamedEnum } from "./unwritable.ts";
import type { WireSink } from "./wire-sink.ts";

/** Writes a message's fields in the order of their numbers, then the unknown ones. Throws an Unwritable. */
type Writer = (sink: WireSink, data: JsonValue) => void;

const writers = new WeakMap<MessageType, Writer>();

export function writerOf(message: MessageType, schema: ProtoSchema): Writer {
  let writer = writers.get(message);
  if (!writer) {
    writer = new WriterCode(schema).build(message);
    writers.set(message, writer);
  }
  return writer;
}

/** In the code, `w` is the sink and `v` the value of the field under way. */
class WriterCode {
  readonly #schema: ProtoSchema;
  readonly #program = new Program();
  readonly #enums = new Map<EnumType, string>();

  constructor(schema: ProtoSchema) {
    this.#schema = schema;
  }

  build(root: MessageType): Writer {
    return this.#program.build(root, (message) => this.#message(message));
  }

  #call(outside: unknown, ...values: string[]): string {
    return `${this.#program.constant(outside)}(${values.join(", ")})`;
  }

  #refuse(value: string, expected: string): string {
    return `throw new ${this.#call(Unwritable, value, literal(expected))};`;
  }

  #rethrow(key: string): string {
    return `catch (thrown) { throw ${key} === undefined ? thrown : ${this.#call(Unwritable.under, key, "thrown")}; }`;
  }

  #message(message: MessageType): string {
    const kind = wellKnownAs(message);
    const fields = message.fields.toSorted((left, right) => left.number - right.number);
    if (kind === "Any") return `(w, v) { ${this.#call(writeAny, "w", "v", this.#program.constant(this.#schema))}; }`;
    if (kind === "Value") {
      const cases = fields.map((field) => `case ${field.number}: { ${this.#one(field, "v")} break; }`);
      return `(w, v) { switch (${this.#call(kindOfValue, "v")}) { ${cases.join("\n")} } }`;
    }
    if (kind === "Timestamp" || kind === "Duration") {
      const split = this.#call(kind === "Timestamp" ? timestampFields : durationFields, "data");
      const parts = fields.map((field) => `v = parts[${literal(field.name)}]; ${this.#field(field)}`);
      return `(w, data) { const parts = ${split}; let v; ${parts.join("\n")} }`;
    }
    if (kind) return `(w, v) { ${this.#field(fields[0] as Field)} }`;

    const oneofs = [...new Set(fields.flatMap(({ oneof }) => oneof ?? []))];
    const parts = fields.map((field) => {
      const name = literal(field.name);
      const chosen = `chosen${oneofs.indexOf(field.oneof as string)}`;
      const choose = field.oneof
        ? `if (${chosen}) throw ${this.#call(secondMember, "v", chosen, this.#program.constant(field))}; ${chosen} = key;`
        : "";
      const isSet = field.shape === "optional" && !holdsNull(field.type) ? "v !== null" : "true";
      return `key = ${name};
        v = ${field.name in Object.prototype ? this.#call(getOwn, "data", name) : `data[${name}]`};
        if (v !== undefined) { others--; if (${isSet}) { ${choose} ${this.#field(field)} } }
        ${field.shape === "required" ? `else ${this.#refuse("v", "a value, since the field is required")}` : ""}`;
    });
    const described = this.#program.constant(message);
    return `(w, data) {
      if (!${this.#call(isJsonObject, "data")}) ${this.#refuse("data", "an object")}
      let key, v, others = 0${oneofs.map((_, at) => `, chosen${at}`).join("")};
      for (const _ in data) others++;
      try {
        ${parts.join("\n")}
        if (others === 0) return;
        v = data[key = ${literal(UNKNOWN_KEY)}];
        if (v !== undefined) { others--; w.raw(${this.#call(unknownBytes, "v", described)}); }
      } ${this.#rethrow("key")}
      if (others !== 0) ${this.#call(checkKeys, "data", described)};
    }`;
  }

  #field(field: Field): string {
    const { number, shape, type } = field;
    const delimited = (content: string): string =>
      `w.varint(${tagOf(number, LENGTH)}); const start = w.open(); ${content} w.close(start);`;
    if (shape === "map") {
      const [key, value] = entryOf(field).fields as [Field, Field];
      const typed = key.type === "string" ? "entry" : this.#call(keyValue, "entry", literal(key.type));
      return `if (!${this.#call(isJsonObject, "v")}) ${this.#refuse("v", "an object")}
        let entry;
        try {
          for (entry in v) {
            if (entry === ${literal(UNKNOWN_KEY)}) throw ${this.#call(unwritableUnknown, "v[entry]")};
            ${delimited(`{ ${this.#one(key, typed)} } { ${this.#one(value, "v[entry]")} }`)}
          }
        } ${this.#rethrow("entry")}`;
    }
    if (shape === "repeated") {
      const item = field.isPacked ? this.#scalar(type, "v[at]") : this.#one(field, "v[at]");
      const items = `let at = 0; try { for (; at < v.length; at++) { ${item} } } ${this.#rethrow("at")}`;
      return `if (!Array.isArray(v)) ${this.#refuse("v", "a list")}
        if (v.length > 0) { ${field.isPacked ? delimited(items) : items} }`;
    }
    return `if (${shape === "implicit" ? this.#isNoDefault(type) : "true"}) { ${this.#one(field, "v")} }`;
  }

  #isNoDefault(type: FieldType): string {
    if (typeof type === "object") return `${this.#enum(type as EnumType)}(v) !== 0`;
    if (type === "double" || type === "float") return "!Object.is(v, 0)";
    return `v !== ${type === "bool" ? "false" : type === "string" || type === "bytes" ? '""' : "0"}`;
  }

  /** One value with its tag. */
  #one(field: Field, value: string): string {
    const tag = tagOf(field.number, wireTypeOf(field));
    const head = `w.${tag < 0x80 ? "byte" : "varint"}(${tag});`;
    if (!isMessage(field.type)) return head + this.#scalar(field.type, value);
    const content = `${this.#program.functionFor(field.type)}(w, ${value});`;
    if (field.isGroup) return `${head} ${content} w.varint(${tagOf(field.number, GROUP_END)});`;
    return `${head} const start = w.open(); ${content} w.close(start);`;
  }

  #scalar(type: FieldType, value: string): string {
    if (typeof type === "object") return `w.int32(${this.#enum(type as EnumType)}(${value}));`;
    if (type === "double" || type === "float") return `w.${type}(${value}, ${this.#schema.keepsNonFinite});`;
    return `w.${type === "bytes" ? "base64" : type}(${value});`;
  }

  /** The function that gives a value's number. */
  #enum(type: EnumType): string {
    const known = this.#enums.get(type);
    if (known) return known;
    const numbers = this.#program.constant(type.name === NULL_VALUE ? new Map([[null, 0]]) : type.values);
    const otherwise = this.#call(unnamedEnum, "v", this.#program.constant(type), `${this.#schema.keepsUnknownEnums}`);
    const name = this.#program.add(`(v) { return ${numbers}.get(v) ?? ${otherwise}; }`);
    this.#enums.set(type, name);
    return name;
  }
}

/** The number of the field of google.protobuf.Value that holds it. */
function kindOfValue(value: JsonValue): number {
  if (value === null) return 1;
  if (isJsonNumber(value)) return 2;
  if (typeof value === "object") return Array.isArray(value) ? 6 : 5;
  return typeof value === "string" ? 3 : 4;
}

function writeAny(sink: WireSink, data: JsonValue, schema: ProtoSchema): void {
  if (!isJsonObject(data)) throw new Unwritable(data, "an object");
  const { [TYPE_KEY]: url, ...fields } = data;
  const keys = Object.keys(fields);
  if (url === undefined && keys.length === 0) return;
  const under = (key: string, write: (value: JsonValue) => void): void => {
    try {
      write(data[key] as JsonValue);
    } catch (thrown) {
      throw Unwritable.under(key, thrown);
    }
  };
  if (url !== "") sink.byte(tagOf(1, LENGTH));
  if (url !== "") under(TYPE_KEY, (value) => sink.string(value));
  const tagAt = sink.length;
  sink.byte(tagOf(2, LENGTH));
  if (keys.length === 1 && keys[0] === BYTES_KEY) under(BYTES_KEY, (value) => sink.base64(value));
  else {
    const message = messageAt(url as string, schema);
    if (!message) {
      const remedy = 'Import the file that declares it into the .proto, or give "@type" the new name with a step.';
      throw Unwritable.under(TYPE_KEY, new Unwritable(url, "the URL of a message in the version's files", remedy));
    }
    const [write, start] = [writerOf(message, schema), sink.open()];
    if (!wellKnownAs(message)) write(sink, fields as JsonObject);
    else if (keys.length === 1 && keys[0] === "value") under("value", (value) => write(sink, value));
    else throw new Unwritable(data, `"${TYPE_KEY}" and "value" alone`);
    sink.close(start);
  }
  // No content is the field's default.
  if (sink.length === tagAt + 2) sink.length = tagAt;
}
