import { CHAR_BYTES, KEY_BYTES, VALUE_BYTES } from "../../json/budget.ts";
import { UNKNOWN_KEY } from "../../json/unknown-fields.ts";
import type { JsonObject, JsonValue } from "../../json/value.ts";
import { passUnknown, RANGE_BYTES, unknownText, unnamedNumber } from "./misfits.ts";
import {
  BYTES_KEY,
  type EnumType,
  entryOf,
  type Field,
  type FieldType,
  isMessage,
  isPackable,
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
import { durationText, timestampText } from "./times.ts";
import type { WireCursor } from "./wire-cursor.ts";

/**
 * Reads the bytes from `start` to `end`, and then each further pair of offsets in `more`: a message that is sent in
 * several parts is their merger. `depth` is that of the object or list around it. Leaves the cursor anywhere.
 */
type Reader = (cursor: WireCursor, start: number, end: number, more: number[] | undefined, depth: number) => JsonValue;

/** The content of an Any waits for its type. In a Value, the text "NaN" could not be told from a string. */
const SECOND_FIELDS: Readonly<Record<string, string>> = {
  Any: "s2 = c.span(); e2 = c.at;",
  Value: "v2 = c.double(false);",
};

const readers = new WeakMap<MessageType, Reader>();

export function readerOf(message: MessageType, schema: ProtoSchema): Reader {
  let reader = readers.get(message);
  if (!reader) {
    reader = new ReaderCode(schema).build(message);
    readers.set(message, reader);
  }
  return reader;
}

/** In the code, `c` is the cursor and `vN` the value of field N. A single message is read last, from `sN`, `eN` and `pN`. */
class ReaderCode {
  readonly #schema: ProtoSchema;
  readonly #program = new Program();
  readonly #enums = new Map<EnumType, string>();

  constructor(schema: ProtoSchema) {
    this.#schema = schema;
  }

  build(root: MessageType): Reader {
    return this.#program.build(root, (message) => this.#message(message));
  }

  #message(message: MessageType): string {
    const result = this.#wellKnownResult(message);
    if (result !== undefined) return `(c, start, end, more, depth) {${this.#fields(message, "bare")} ${result}}`;
    const bytes = message.fields.reduce((sum, { name }) => sum + KEY_BYTES + VALUE_BYTES + name.length * CHAR_BYTES, 0);
    // A literal for as long as every field is sure to be there, so that the keys keep the file's order.
    const firstUnsure = message.fields.findIndex((field) => !isSure(field));
    const sure = firstUnsure < 0 ? message.fields : message.fields.slice(0, firstUnsure);
    const others = message.fields
      .slice(sure.length)
      .map(({ name, number }) => `if (v${number} !== undefined) data[${literal(name)}] = v${number};`);
    return `(c, start, end, more, depth) {
      c.enter(++depth, ${bytes});
      let unknown;
      ${this.#fields(message, "object")}
      const data = {${sure.map(({ name, number }) => `${literal(name)}: v${number}`).join(", ")}};
      ${others.join("\n")}
      if (unknown) data[${literal(UNKNOWN_KEY)}] = ${this.#program.constant(unknownText)}(c, unknown);
      return data;
    }`;
  }

  #wellKnownResult(message: MessageType): string | undefined {
    const kind = wellKnownAs(message);
    const orFault = (value: string, what: string): string =>
      `const data = ${value}; if (data === undefined) throw c.fault(${literal(what)}, start); return data;`;
    const time = (text: unknown): string =>
      `c.budget.take(${30 * CHAR_BYTES}); ${orFault(`${this.#program.constant(text)}(v1, v2)`, `a ${kind} is out of range`)}`;
    if (kind === "Timestamp") return time(timestampText);
    if (kind === "Duration") return time(durationText);
    if (kind === "Any")
      return `return ${this.#program.constant(readAny)}(c, v1, s2, e2, depth, ${this.#program.constant(this.#schema)});`;
    if (kind !== "Value") return kind && "return v1;";
    return `if (chosen0 === 0) throw c.fault("a Value has no kind", start); return v6 ?? v5 ?? v4 ?? v3 ?? (chosen0 === 1 ? null : v2);`;
  }

  /** Only an object has keys for a path, and a place for unknown fields. A map's entry has its own key for its value. */
  #fields(message: MessageType, form: "object" | "bare" | "entry"): string {
    const { fields } = message;
    const oneofs = [...new Set(fields.flatMap(({ oneof }) => oneof ?? []))];
    const chosen = ({ oneof }: Field): string => `chosen${oneofs.indexOf(oneof as string)}`;
    const mark = ({ name, number, shape }: Field): string =>
      form === "entry"
        ? ""
        : `${form === "object" ? `key = ${literal(name)};` : ""} ${shape === "repeated" ? `list = v${number};` : ""}`;
    const cases = fields.map((field) => {
      const n = field.number;
      // The member of a oneof that comes last is the one that is set.
      const choose = field.oneof
        ? `if (${chosen(field)} !== ${n}) { ${chosen(field)} = ${n}; ${isMessage(field.type) ? `s${n} = -1; p${n} = undefined;` : ""} }`
        : "";
      const read = (n === 2 && SECOND_FIELDS[wellKnownAs(message) ?? ""]) || this.#occurrence(field);
      const single = `case ${tagOf(n, wireTypeOf(field))}: { ${mark(field)} ${choose} ${read} break; }`;
      if (!isPackable(field)) return single;
      return `${single} case ${tagOf(n, LENGTH)}: { ${mark(field)}
        const first = c.span(); c.end = c.at; c.at = first;
        while (c.at < c.end) c.push(v${n}, ${this.#scalar(field.type)});
        c.end = end; break; }`;
    });
    const afterwards = fields.map((field) => {
      const { number: n, type, oneof, shape } = field;
      if (!isMessage(type) || shape === "repeated" || shape === "map")
        return oneof ? `if (${chosen(field)} !== ${n}) v${n} = undefined;` : "";
      const read = `v${n} = ${this.#program.functionFor(type)}(c, s${n}, e${n}, p${n}, depth);`;
      if (form === "entry") return `if (s${n} < 0) s${n} = e${n} = end; key = String(v1); ${read}`;
      return `if (s${n} >= 0 ${oneof ? `&& ${chosen(field)} === ${n}` : ""}) { ${mark(field)} ${read} }`;
    });
    return `
      ${fields.map((field) => this.#declaration(field)).join("\n")}
      let key, list, part = 0${oneofs.map((_, at) => `, chosen${at} = 0`).join("")};
      try {
        for (c.at = start, c.end = end; ; key = list = undefined) {
          const tagAt = c.at;
          if (tagAt >= end) {
            if (more === undefined || part === more.length) break;
            c.at = more[part++];
            c.end = end = more[part++];
            continue;
          }
          const tag = c.uint32("tag");
          switch (tag) {
            ${cases.join("\n")}
            default: ${this.#program.constant(passUnknown)}(c, tag, tagAt, ${this.#program.constant(message)},
              ${form === "object" ? "unknown ??= []" : "undefined"});
          }
        }
        ${afterwards.join("\n")}
      } catch (thrown) {
        throw c.under(thrown, key, list?.length);
      }`;
  }

  #declaration({ number: n, shape, type }: Field): string {
    if (shape === "repeated" || shape === "map")
      return `c.enter(depth + 1, 0); const v${n} = ${shape === "map" ? "{}" : "[]"};`;
    const value = shape === "implicit" && !isMessage(type) ? defaultOf(type) : "undefined";
    return `let v${n} = ${value}${isMessage(type) || type === "bytes" ? `, s${n} = -1, e${n} = -1, p${n}` : ""};`;
  }

  #occurrence(field: Field): string {
    const { number: n, type, shape } = field;
    const range = field.isGroup ? "const s = c.at, e = c.group(tag);" : "const s = c.span(), e = c.at;";
    const nested = (read: string): string => `${range} const next = c.at; ${read}; c.at = next; c.end = end;`;
    if (shape === "map") {
      const entry = this.#program.add(
        `(c, start, end, more, depth, map) {${this.#fields(entryOf(field), "entry")} c.put(map, String(v1), v2);}`,
      );
      return nested(`${entry}(c, s, e, undefined, depth + 1, v${n})`);
    }
    if (!isMessage(type))
      return shape === "repeated" ? `c.push(v${n}, ${this.#scalar(type)});` : `v${n} = ${this.#scalar(type)};`;
    if (shape === "repeated")
      return nested(`c.push(v${n}, ${this.#program.functionFor(type)}(c, s, e, undefined, depth + 1))`);
    return `${range} if (s${n} < 0) { s${n} = s; e${n} = e; } else { c.budget.take(${RANGE_BYTES}); (p${n} ??= []).push(s, e); }`;
  }

  #scalar(type: FieldType): string {
    if (type === "bytes") return "c.base64At(c.span(), c.at)";
    if (type === "double" || type === "float") return `c.${type}(${this.#schema.keepsNonFinite})`;
    return typeof type === "string" ? `c.${type}()` : `${this.#enum(type as EnumType)}(c)`;
  }

  #enum(type: EnumType): string {
    const known = this.#enums.get(type);
    if (known) return known;
    const isNull = type.name === NULL_VALUE;
    // Of cases with one number, the first counts, and so the first of its aliases.
    const cases = [...type.values].map(
      ([name, number]) =>
        `case ${number}: c.budget.take(${name.length * CHAR_BYTES}); return ${literal(isNull ? null : name)};`,
    );
    const otherwise =
      this.#schema.keepsUnknownEnums && !isNull
        ? "return number;"
        : `throw ${this.#program.constant(unnamedNumber)}(number, ${this.#program.constant(type)}, at);`;
    const name = this.#program.add(
      `(c) { const at = c.at, number = c.int32(); switch (number) { ${cases.join("\n")} } ${otherwise} }`,
    );
    this.#enums.set(type, name);
    return name;
  }
}

/** `nonFinite: drop` can leave a float out. */
function isSure({ shape, type }: Field): boolean {
  return shape === "repeated" || shape === "map" || (shape === "implicit" && type !== "double" && type !== "float");
}

function defaultOf(type: FieldType): string {
  if (typeof type === "string") return type === "bool" ? "false" : type === "string" || type === "bytes" ? '""' : "0";
  return literal(type.name === NULL_VALUE ? null : (type as EnumType).values.keys().next().value);
}

function readAny(
  cursor: WireCursor,
  url: string,
  start: number,
  end: number,
  depth: number,
  schema: ProtoSchema,
): JsonObject {
  cursor.enter(depth + 1, 2 * (KEY_BYTES + VALUE_BYTES));
  const message = messageAt(url, schema);
  if (!message) return url === "" && start === end ? {} : { [TYPE_KEY]: url, [BYTES_KEY]: cursor.base64At(start, end) };
  const [read, from, to] = [readerOf(message, schema), Math.max(start, 0), Math.max(end, 0)];
  if (!wellKnownAs(message)) return { [TYPE_KEY]: url, ...(read(cursor, from, to, undefined, depth) as JsonObject) };
  try {
    const value: JsonValue | undefined = read(cursor, from, to, undefined, depth + 1);
    return { [TYPE_KEY]: url, value: value ?? null };
  } catch (thrown) {
    throw cursor.under(thrown, "value");
  }
}
