// avsc is not used: it flips the sign of some longs, replaces bad UTF-8, loses a `__proto__` key and has no limits.

import { FaultError } from "../../../base/fault.ts";
import { CHAR_BYTES, KEY_BYTES, OverBudget, VALUE_BYTES } from "../../json/budget.ts";
import { formatPointer } from "../../json/pointer.ts";
import { shorten } from "../../json/stringify.ts";
import { type JsonValue, setOwn } from "../../json/value.ts";
import { fromNonFinite } from "../binary/values.ts";
import type { DecodeContext } from "../codec.ts";
import { Input, NonFinite } from "./input.ts";
import { conversionOf } from "./logical.ts";
import { Program, quoted } from "./program.ts";
import { type AvroType, branchesOf, logicalOf, type RecordType, takesNoBytes, type UnionType } from "./types.ts";

/** Reads one value that takes up all of `bytes` from `start`. Throws a FaultError. */
export type Reader = (bytes: Buffer, start: number, context: DecodeContext) => JsonValue;

/** The text of a time, a UUID or a duration. */
const LOGICAL_BYTES = 36 * CHAR_BYTES;

export function compileReader(type: AvroType): Reader {
  const program = new Program();
  const read = program.run<(input: Input, depth: number) => JsonValue | undefined>(
    `(input, depth) => ${reading(type, program)}`,
    { setOwn },
  );
  return (bytes, start, context) => {
    const input = new Input(bytes, start, context);
    try {
      const data = read(input, 0) ?? null;
      input.finish();
      return data;
    } catch (thrown) {
      if (thrown instanceof RangeError) throw input.fault("its records are too wide to be nested so deeply");
      const path = shorten(formatPointer(input.keys.reverse()), 500);
      if (thrown instanceof NonFinite) fromNonFinite(thrown.value, "fail", path);
      if (thrown instanceof FaultError && !(thrown instanceof OverBudget)) thrown.fault.path = path;
      throw thrown;
    }
  };
}

/** An expression in `input` and `depth`, which is that of the container around the value. */
function reading(type: AvroType, program: Program): string {
  const conversion = conversionOf(type);
  if (conversion) return `${program.constant(conversion.read)}(input)`;
  const call = (body: () => string): string => `${program.functionFor(type, "input, depth", body)}(input, depth)`;
  switch (type.kind) {
    case "null":
      return "null";
    case "bytes":
      return "input.blob(input.length())";
    case "fixed":
      return `input.blob(${type.size})`;
    case "enum":
      return `${program.constant(type.symbols)}[input.index(${type.symbols.length}, ${quoted(`symbols of ${type.name}`)})]`;
    case "record":
      return call(() => record(type, program));
    case "union":
      return call(() => union(type, program));
    case "array":
      return call(() => array(type.items, program));
    case "map":
      return call(() => map(type.items, program));
    default:
      return `input.${type.kind}()`;
  }
}

function record({ fields, isEmpty }: RecordType, program: Program): string {
  const bytes = fields.reduce((sum, { name, type }) => sum + memberBytes(name, type), 0);
  const reads = fields.map(({ type }, at) => `field = ${at}; const v${at} = ${reading(type, program)};`);
  const drops = fields.map(({ name, type }, at) =>
    mayBeDropped(type) ? `if (v${at} === undefined) delete record[${quoted(name)}];` : "",
  );
  return `input.enter(++depth, ${bytes});
    ${isEmpty ? "input.takeEmpties(1);" : ""}
    let field = 0;
    try {
      ${reads.join("\n")}
      const record = { ${fields.map(({ name }, at) => `${keyOf(name)}: v${at}`).join(", ")} };
      ${drops.join("")}
      return record;
    } catch (thrown) {
      input.keys.push(${program.constant(fields.map(({ name }) => name))}[field]);
      throw thrown;
    }`;
}

function union(type: UnionType, program: Program): string {
  const cases = branchesOf(type).map(({ type: branch, wrapper }, index) => {
    if (wrapper === undefined) return `case ${index}: return ${reading(branch, program)};`;
    return `case ${index}:
      input.enter(++depth, ${memberBytes(wrapper, branch)});
      try {
        const value = ${reading(branch, program)};
        return value === null || value === undefined ? value : { ${keyOf(wrapper)}: value };
      } catch (thrown) {
        input.keys.push(${quoted(wrapper)});
        throw thrown;
      }`;
  });
  return `switch (input.index(${cases.length}, "branches of a union")) { ${cases.join("\n")} }`;
}

function array(items: AvroType, program: Program): string {
  const item = `try {
      list.push(${reading(items, program)} ?? null);
    } catch (thrown) {
      input.keys.push(list.length);
      throw thrown;
    }`;
  return `const list = []; ${blocks(item, valueBytes(items), takesNoBytes(items))} return list;`;
}

function map(values: AvroType, program: Program): string {
  const entry = `const at = input.at;
    const key = input.string();
    if (Object.hasOwn(map, key)) throw input.fault("a map has a key twice", at);
    input.budget.takeKey(map, key);
    try {
      setOwn(map, key, ${reading(values, program)});
    } catch (thrown) {
      input.keys.push(key);
      throw thrown;
    }`;
  const drops = mayBeDropped(values) ? "for (const key in map) if (map[key] === undefined) delete map[key];" : "";
  return `const map = {}; ${blocks(entry, valueBytes(values), false)} ${drops} return map;`;
}

function blocks(item: string, itemBytes: number, areEmpty: boolean): string {
  return `input.enter(++depth, 0);
    for (let count; (count = input.blockCount(${areEmpty})) !== 0; ) {
      const end = count < 0 ? input.blockEnd() : -1;
      input.budget.take(Math.abs(count) * ${itemBytes});
      for (let left = Math.abs(count); left > 0; left--) { ${item} }
      if (count < 0) input.checkBlockEnd(end);
    }`;
}

/** In a literal, only a computed `__proto__` is a key like any other. */
function keyOf(name: string): string {
  return name === "__proto__" ? `[${quoted(name)}]` : quoted(name);
}

function mayBeDropped(type: AvroType): boolean {
  return type.kind === "union" ? type.branches.some(mayBeDropped) : type.kind === "float" || type.kind === "double";
}

function memberBytes(key: string, type: AvroType): number {
  return KEY_BYTES + key.length * CHAR_BYTES + valueBytes(type);
}

/** What a value takes of the budget that its own bytes do not tell. */
function valueBytes(type: AvroType): number {
  if (type.kind === "union") return type.branches.reduce((most, each) => Math.max(most, valueBytes(each)), VALUE_BYTES);
  if (type.kind !== "enum") return VALUE_BYTES + (logicalOf(type) ? LOGICAL_BYTES : 0);
  return VALUE_BYTES + type.symbols.reduce((most, { length }) => Math.max(most, length), 0) * CHAR_BYTES;
}
