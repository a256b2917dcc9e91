import { getOwn, setOwn } from "../../../../core/json/value.ts";

/** The AMQP type of each number in a table or array, by key. `properties.headerTypes` is this as JSON. */
export interface NumberTypes {
  [key: string]: string | NumberTypes;
}

const TYPE_NAMES: Readonly<Record<string, string>> = {
  b: "int8",
  B: "uint8",
  s: "int16",
  u: "uint16",
  I: "int32",
  i: "uint32",
  l: "int64",
  L: "int64",
  f: "float",
  d: "double",
};
const signed = (bits: number) => (value: number) =>
  Number.isSafeInteger(value) && value >= -(2 ** (bits - 1)) && value < 2 ** (bits - 1);
const unsigned = (bits: number) => (value: number) => Number.isInteger(value) && value >= 0 && value < 2 ** bits;
/** A number gets the first of these that holds it, unless it came as another. */
const HOLDS: ReadonlyMap<string, (value: number) => boolean> = new Map([
  ["int8", signed(8)],
  ["int16", signed(16)],
  ["int32", signed(32)],
  ["int64", signed(64)],
  ["double", () => true],
  ["float", (value) => Object.is(Math.fround(value), value)],
  ["uint8", unsigned(8)],
  ["uint16", unsigned(16)],
  ["uint32", unsigned(32)],
]);

/** The type of a number with this wire tag, where the number alone would be sent as another. */
export function unusualType(tag: string, value: unknown): string | undefined {
  const type = TYPE_NAMES[tag];
  if (type === undefined || typeof value !== "number") return undefined;
  for (const [usual, holds] of HOLDS) if (holds(value)) return usual === type ? undefined : type;
  return undefined;
}

export function noteType(types: NumberTypes, [key, ...deeper]: readonly string[], type: string): void {
  if (key === undefined) return;
  const inner = getOwn(types, key);
  const below = typeof inner === "object" ? inner : {};
  noteType(below, deeper, type);
  setOwn(types, key, deeper.length === 0 ? type : below);
}

/** A number as amqplib must be given it. A header that was changed keeps its type only if that holds the new value. */
export function numberForWire(value: number, type: unknown): unknown {
  if (typeof type === "string" && HOLDS.get(type)?.(value)) return { "!": type, value };
  return Number.isSafeInteger(value) ? value : { "!": "double", value };
}

export function parseTypes(headerTypes: string | undefined): unknown {
  try {
    return headerTypes && JSON.parse(headerTypes);
  } catch {
    throw new Error('its headerTypes property is not JSON such as {"rate":"double"}');
  }
}

/** `types` comes from a record, and may be anything. */
export function typesBelow(types: unknown, key: string | number): unknown {
  return typeof types === "object" && types !== null ? getOwn(types as NumberTypes, String(key)) : undefined;
}
