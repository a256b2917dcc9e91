import { Decimal } from "../../../json/decimal.ts";
import type { JsonValue } from "../../../json/value.ts";
import { CustomData, Mismatch } from "../custom-data.ts";
import { Block, JavaArray, type JavaObject, type JavaValue } from "../graph.ts";

/** What a built-in reader may ask of the conversion. */
export interface Output {
  value(value: JavaValue): JsonValue;
  list(items: readonly JavaValue[]): JsonValue[];
  /** Keys and values take turns in `entries`. */
  map(entries: readonly JavaValue[]): JsonValue;
  /** Counts against `limits.expandedBytes`. */
  charge(bytes: number): void;
}

/** Reads the serialized form of a JDK or library class and of its superclasses. */
export type JdkReader = (object: JavaObject, output: Output) => JsonValue;

/** The topmost field of that name, so that a user's subclass cannot hide it. */
export function field({ parts }: JavaObject, name: string): JavaValue {
  for (const { owner, values } of parts) {
    const index = owner.fieldNames.indexOf(name);
    if (index >= 0 && index < values.length) return values[index] as JavaValue;
  }
  throw new Mismatch(`it has no field ${name}`);
}

export function intField(object: JavaObject, name: string): number {
  const value = field(object, name);
  if (typeof value !== "number" || (value | 0) !== value) throw new Mismatch(`its field ${name} is no int`);
  return value;
}

export function asLong(value: JavaValue): bigint {
  if (value instanceof Decimal || Number.isInteger(value)) return BigInt((value as Decimal | number).toString());
  throw new Mismatch("a long is missing");
}

export function textField(object: JavaObject, name: string): string {
  const value = field(object, name) ?? "";
  if (typeof value !== "string") throw new Mismatch(`its field ${name} is no string`);
  return value;
}

export function itemsOf(array: JavaValue): JavaValue[] {
  if (array instanceof JavaArray && Array.isArray(array.items)) return array.items;
  throw new Mismatch("an array is missing");
}

/** The custom data of the topmost class that has any. */
export function customData({ parts }: JavaObject): CustomData {
  return new CustomData(parts.find(({ custom }) => custom.length > 0)?.custom ?? []);
}

/** The objects in a collection's custom data. Its primitives are only sizes and capacities. */
export function writtenObjects({ parts }: JavaObject): JavaValue[] {
  const objects: JavaValue[] = [];
  const written = parts.find(({ owner, custom }) => custom.length > 0 && owner.name.startsWith("java."));
  for (const content of written?.custom ?? []) if (!(content instanceof Block)) objects.push(content);
  return objects;
}

export const valueOfField =
  (name: string): JdkReader =>
  (object, output) =>
    output.value(field(object, name));

/** Table rows for the classes of one package. A key may list several classes, with spaces between. */
export function inPackage<T>(prefix: string, rows: Record<string, T>): [string, T][] {
  return Object.entries(rows).flatMap(([names, row]) =>
    names.split(" ").map((name): [string, T] => [prefix + name, row]),
  );
}
