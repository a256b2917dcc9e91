import { hasProtoVersion, UNKNOWN_KEY } from "../../json/unknown-fields.ts";
import { isJsonNumber, isJsonObject, type JsonObject, type JsonValue } from "../../json/value.ts";
import type { RegisteredType } from "../../registry/registry.ts";
import { Unwritable } from "../binary/values.ts";
import { unwritableUnknown } from "../unwritable-unknown.ts";
import { defaultBytes } from "./defaults.ts";
import { conversionOf } from "./logical.ts";
import { Output } from "./output.ts";
import { Program, quoted } from "./program.ts";
import {
  type AvroType,
  branchesOf,
  type EnumType,
  type Look,
  nameOf,
  type RecordType,
  type UnionType,
} from "./types.ts";

/** The value's bytes, after those of `prefix`. Throws a FaultError for what it cannot write exactly. */
export type Writer = (data: JsonValue, prefix?: Buffer, owner?: RegisteredType) => Buffer;

const LOOK_TESTS: Record<Look, string> = {
  null: "value === null",
  boolean: 'typeof value === "boolean"',
  number: "isJsonNumber(value)",
  string: 'typeof value === "string"',
  array: "Array.isArray(value)",
  object: "isJsonObject(value)",
};

export function compileWriter(type: AvroType): Writer {
  const program = new Program();
  const write = program.run<(output: Output, value: JsonValue) => void>(
    `(output, value) => { ${writing(type, "value", program)} }`,
    { isJsonNumber, isJsonObject, Unwritable, checkKeys, checkUnknown },
  );
  return (data, prefix, owner) => {
    const output = new Output();
    output.owner = owner;
    if (prefix) output.raw(prefix);
    try {
      write(output, data);
    } catch (thrown) {
      throw Unwritable.toFault("Avro", thrown);
    }
    return output.finish();
  };
}

/** A statement that writes the expression `value` to `output`. */
function writing(type: AvroType, value: string, program: Program): string {
  const conversion = conversionOf(type);
  if (conversion) return `${program.constant(conversion.write)}(output, ${value});`;
  const call = (body: () => string): string => `${program.functionFor(type, "output, value", body)}(output, ${value});`;
  switch (type.kind) {
    case "bytes":
      return `output.blob(${value});`;
    case "fixed":
      return `output.blob(${value}, ${type.size});`;
    case "enum":
      return call(() => symbol(type, program));
    case "record":
      return call(() => record(type, program));
    case "union":
      return call(() => union(type, program));
    case "array":
      return call(() => array(type.items, program));
    case "map":
      return call(() => map(type.items, program));
    default:
      return `output.${type.kind}(${value});`;
  }
}

function symbol({ name, symbols }: EnumType, program: Program): string {
  return `const index = ${program.constant(new Map(symbols.map((each, index) => [each, index])))}.get(value);
    if (index === undefined) throw new Unwritable(value, ${quoted(`a symbol of ${name}`)});
    output.int32(index);`;
}

function record(type: RecordType, program: Program): string {
  const writes = type.fields.map((field) => {
    const key = quoted(field.name);
    const member = field.name in {} ? `Object.hasOwn(value, ${key}) ? value[${key}] : undefined` : `value[${key}]`;
    const bytes = defaultBytes(field);
    const missing = bytes
      ? `output.raw(${program.constant(bytes)}); unmatched++;`
      : 'throw new Unwritable(undefined, "a value", "Add a step that sets the field, or give it a default in the .avsc.");';
    return `key = ${key}; member = ${member};
      if (member === undefined) { ${missing} } else { ${writing(field.type, "member", program)} }`;
  });
  return `if (!isJsonObject(value)) throw new Unwritable(value, ${quoted(`an object for ${type.name}`)});
    let key, member, unmatched = ${-writes.length};
    try { ${writes.join("\n")} } catch (thrown) { throw Unwritable.under(key, thrown); }
    for (key in value) unmatched++;
    if (unmatched !== 0) checkKeys(value, ${program.constant(type)});`;
}

function checkKeys(value: JsonObject, { name, fields }: RecordType): void {
  for (const [key, member] of Object.entries(value)) {
    if (fields.some((field) => field.name === key)) continue;
    if (key === UNKNOWN_KEY) throw Unwritable.under(key, unwritableUnknown(member));
    const remedy = 'Add the field to the .avsc, or drop it with a "remove" or "prune" step.';
    throw Unwritable.under(key, new Unwritable(member, `no such field in ${name}`, remedy));
  }
}

function checkUnknown({ owner }: Output, value: JsonValue): void {
  if (owner && hasProtoVersion(owner.versions.map(({ schemaFile }) => schemaFile))) throw unwritableUnknown(value);
}

function union(type: UnionType, program: Program): string {
  const branches = branchesOf(type);
  const [bare, wrapped]: [string[], string[]] = [[], []];
  for (const [index, { type: branch, look, wrapper }] of branches.entries()) {
    const write = `output.int32(${index}); ${writing(branch, wrapper === undefined ? "value" : "value[key]", program)} return;`;
    if (wrapper === undefined) bare.push(`if (${LOOK_TESTS[look]}) { ${write} }`);
    else wrapped.push(`case ${quoted(wrapper)}: ${write}`);
  }
  const unwrap = `const keys = isJsonObject(value) ? Object.keys(value) : [];
    const key = keys.length === 1 ? keys[0] : undefined;
    try { switch (key) { ${wrapped.join("\n")} } } catch (thrown) { throw Unwritable.under(key, thrown); }`;
  const names = branches.map(({ type: branch, wrapper }) => (wrapper ? `{${quoted(wrapper)}: …}` : nameOf(branch)));
  return `${bare.join("\n")}
    ${wrapped.length > 0 ? unwrap : ""}
    throw new Unwritable(value, ${quoted(`one of ${names.join(", ")}`)});`;
}

function array(items: AvroType, program: Program): string {
  return `if (!Array.isArray(value)) throw new Unwritable(value, "an array");
    if (value.length > 0) output.int32(value.length);
    for (let index = 0; index < value.length; index++) {
      try { ${writing(items, "value[index]", program)} } catch (thrown) { throw Unwritable.under(index, thrown); }
    }
    output.byte(0);`;
}

function map(values: AvroType, program: Program): string {
  return `if (!isJsonObject(value)) throw new Unwritable(value, "an object");
    const keys = Object.keys(value);
    if (keys.length > 0) output.int32(keys.length);
    for (const key of keys) {
      try {
        if (key === ${quoted(UNKNOWN_KEY)}) checkUnknown(output, value[key]);
        output.string(key);
        ${writing(values, "value[key]", program)}
      } catch (thrown) { throw Unwritable.under(key, thrown); }
    }
    output.byte(0);`;
}
