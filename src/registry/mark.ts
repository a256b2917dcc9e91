import { isJsonObject, type JsonObject, type JsonValue, setOwn } from "../json/value.ts";
import type { TypeVersion } from "./registry.ts";

/** Says which type a nested object is, from when its tag is read until it is built. Schemas and JSON do not see it. */
export interface Mark {
  readonly version: TypeVersion;
  /** The object as it was read, which shows whether the migration of the type around it has changed it. */
  readonly asRead: JsonValue;
  /** The key that named the type. */
  readonly tagKey: string | undefined;
}

const MARK = Symbol("nested type");
type Marked = { [MARK]?: Mark };

/** Until some message has a nested type, nothing needs to look for marks. */
let isInUse = false;

export function markOf(value: unknown): Mark | undefined {
  return typeof value === "object" && value !== null ? (value as Marked)[MARK] : undefined;
}

/** A shallow copy with the mark. Spreading keeps a mark; copying key by key needs `carryMark`. */
export function withMark(object: JsonObject, mark: Mark): JsonObject {
  isInUse = true;
  return { ...object, [MARK]: mark };
}

export function carryMark(from: object, to: JsonObject): JsonObject {
  const mark = isInUse ? (from as Marked)[MARK] : undefined;
  if (mark) (to as Marked)[MARK] = mark;
  return to;
}

/** `to` is a deep copy of `from`. */
export function carryMarks(from: unknown, to: JsonValue): JsonValue {
  if (!isInUse || typeof from !== "object" || from === null || !(Array.isArray(to) || isJsonObject(to))) return to;
  for (const [key, member] of Object.entries(to)) carryMarks((from as Record<string, unknown>)[key], member);
  return Array.isArray(to) ? to : carryMark(from, to);
}

export function dropMark(object: object): void {
  delete (object as Marked)[MARK];
}

export function holdsMark(value: JsonValue): boolean {
  if (!isInUse || !(Array.isArray(value) || isJsonObject(value))) return false;
  return MARK in value || Object.values(value).some(holdsMark);
}

export function withoutMarks(value: JsonValue): JsonValue {
  if (Array.isArray(value)) return value.map(withoutMarks);
  if (!isJsonObject(value)) return value;
  const copy: JsonObject = {};
  for (const key in value) setOwn(copy, key, withoutMarks(value[key] as JsonValue));
  return copy;
}
