import { isJsonObject, type JsonObject, type JsonValue, setOwn } from "./value.ts";

/** The keys under which frameworks name an object's type. */
export const TAG_KEYS = ["@class", "$type", "@type", "@c"] as const;

// A nested object keeps its type under a symbol, from when its tag is read until it is built. Schemas and JSON do not
// see it. Code at this level only carries it along; `registry/nested-type.ts` says what it holds.
export const NESTED_TYPE = Symbol("nested type");
/** For `output: original`: what the object looked like as it was sent. It is carried along in the same way. */
const SENT_FORM = Symbol("sent form");
/** And where each of its members comes from. */
const TRACE = Symbol("trace");
type Typed = { [NESTED_TYPE]?: object; [SENT_FORM]?: SentForm; [TRACE]?: object };

export interface SentForm {
  /** The keys that were taken out of the object as tags. */
  readonly droppedTags: Set<string>;
}

/** Until some message has a nested type, nothing needs to look for one. */
let isInUse = false;

/** A shallow copy with the type. Spreading keeps it; copying key by key needs `carryNestedType`. */
export function withNestedType(object: JsonObject, type: object): JsonObject {
  isInUse = true;
  return { ...object, [NESTED_TYPE]: type };
}

export function carryNestedType(from: object, to: JsonObject): JsonObject {
  if (!isInUse) return to;
  const { [NESTED_TYPE]: type, [SENT_FORM]: form, [TRACE]: trace } = from as Typed;
  if (type) (to as Typed)[NESTED_TYPE] = type;
  if (form) (to as Typed)[SENT_FORM] = form;
  if (trace) (to as Typed)[TRACE] = trace;
  return to;
}

export function setTrace(object: JsonObject, trace: object): void {
  isInUse = true;
  (object as Typed)[TRACE] = trace;
}

export function traceOf(object: JsonObject): object | undefined {
  return (object as Typed)[TRACE];
}

export function setSentForm(object: JsonObject, form: SentForm): void {
  isInUse = true;
  (object as Typed)[SENT_FORM] = form;
}

export function sentFormOf(object: JsonObject): SentForm | undefined {
  return (object as Typed)[SENT_FORM];
}

/** `to` is a deep copy of `from`. */
export function carryNestedTypes(from: unknown, to: JsonValue): JsonValue {
  if (!isInUse || typeof from !== "object" || from === null || !(Array.isArray(to) || isJsonObject(to))) return to;
  for (const [key, member] of Object.entries(to)) carryNestedTypes((from as Record<string, unknown>)[key], member);
  return Array.isArray(to) ? to : carryNestedType(from, to);
}

export function hasNestedType(value: unknown): boolean {
  return typeof value === "object" && value !== null && NESTED_TYPE in value;
}

export function dropNestedType(object: object): void {
  delete (object as Typed)[NESTED_TYPE];
}

export function holdsNestedType(value: JsonValue): boolean {
  if (!isInUse || !(Array.isArray(value) || isJsonObject(value))) return false;
  return NESTED_TYPE in value || Object.values(value).some(holdsNestedType);
}

export function withoutNestedTypes(value: JsonValue): JsonValue {
  if (Array.isArray(value)) return value.map(withoutNestedTypes);
  if (!isJsonObject(value)) return value;
  const copy: JsonObject = {};
  for (const key in value) setOwn(copy, key, withoutNestedTypes(value[key] as JsonValue));
  return copy;
}
