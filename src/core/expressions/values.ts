import { currentBudget } from "../json/budget.ts";
import { carryNestedType } from "../json/nested-type.ts";
import { getOwn, type JsonObject, type JsonValue, setOwn } from "../json/value.ts";
import { writeDuration } from "../time/durations.ts";
import { writeInstant } from "../time/instants.ts";
import { compareNumbers, type Exact, isExact, toJsonNumber } from "./arithmetic.ts";
import { EvaluationError, reserveList, reserveText, spend, spendOn } from "./evaluation.ts";

/** A timestamp, as the time since 1970, or a duration. */
export class Time {
  readonly kind: "timestamp" | "duration";
  readonly nanos: bigint;

  constructor(kind: Time["kind"], nanos: bigint) {
    this.kind = kind;
    this.nanos = nanos;
  }

  toString(): string {
    return this.kind === "timestamp" ? writeInstant(this.nanos) : writeDuration(this.nanos);
  }
}

export class Optional {
  readonly kind = "optional";
  readonly value: Value | undefined;

  constructor(value: Value | undefined) {
    this.value = value;
  }
}

/** What `type(x)` gives, and names such as `string` stand for. */
export class TypeName {
  readonly kind = "type";
  readonly name: string;

  constructor(name: string) {
    this.name = name;
  }
}

export type Value = null | boolean | string | Exact | Time | Optional | TypeName | Buffer | Value[] | ValueMap;

export interface ValueMap {
  [key: string]: Value;
}

export interface ValuesByKind {
  null: null;
  bool: boolean;
  string: string;
  number: Exact;
  timestamp: Time;
  duration: Time;
  optional: Optional;
  type: TypeName;
  bytes: Buffer;
  list: Value[];
  map: ValueMap;
  /** Not known until there is a message. */
  dyn: Value;
}

export type Kind = keyof ValuesByKind;

export function kindOf(value: Value): Kind {
  if (typeof value === "string") return "string";
  if (typeof value === "number") return "number";
  if (typeof value === "boolean") return "bool";
  if (value === null) return "null";
  if (Array.isArray(value)) return "list";
  if (value.constructor === Object) return "map";
  if (isExact(value)) return "number";
  if (value instanceof Time || value instanceof Optional || value instanceof TypeName) return value.kind;
  return Buffer.isBuffer(value) ? "bytes" : "map";
}

export function keysOf(map: ValueMap): string[] {
  const keys = Object.keys(map);
  spend(keys.length);
  return keys;
}

/** Values of different kinds are unequal. */
export function areEqual(left: Value | undefined, right: Value | undefined): boolean {
  spendOn(left);
  if (left === right) return true;
  if (left === undefined || right === undefined) return false;
  const kind = kindOf(left);
  if (kind !== kindOf(right)) return false;
  if (left instanceof Optional) return areEqual(left.value, (right as Optional).value);
  if (left instanceof TypeName) return isSameType(left.name, (right as TypeName).name);
  if (Array.isArray(left)) {
    const others = right as Value[];
    return left.length === others.length && left.every((item, at) => areEqual(item, others[at]));
  }
  if (kind !== "map") return compare(left, right) === 0;
  const [one, other] = [left as ValueMap, right as ValueMap];
  const keys = keysOf(one);
  return keys.length === keysOf(other).length && keys.every((key) => areEqual(one[key], getOwn(other, key)));
}

/** JSON does not say whether 20 was written as a fraction, so `number` is true of whole numbers too. */
function isSameType(left: string, right: string): boolean {
  const numbers = ["int", "fraction"];
  return (
    left === right || (left === "number" && numbers.includes(right)) || (right === "number" && numbers.includes(left))
  );
}

/** Throws an EvaluationError for values that have no order. */
export function compare(left: Value, right: Value): number {
  if (isExact(left) && isExact(right)) return compareNumbers(left, right);
  const [kind, other] = [kindOf(left), kindOf(right)];
  if (kind === other) {
    spendOn(left);
    if (left instanceof Time) return Math.sign(Number(left.nanos - (right as Time).nanos));
    if (kind === "bytes") return Buffer.compare(left as Buffer, right as Buffer);
    if (kind === "string" || kind === "bool") return left === right ? 0 : (left as string) < (right as string) ? -1 : 1;
  }
  throw new EvaluationError(`cannot compare ${kind} with ${other}`, nullRemedy([kind, other]));
}

export function nullRemedy(kinds: readonly Kind[]): string | undefined {
  return kinds.includes("null")
    ? 'If the field may be absent or null, test for that first, as in "when": "value != null".'
    : undefined;
}

/** A copy that shares nothing with the data. Undefined for an empty optional, which a map or list leaves out. */
export function toJson(value: Value, depth = 0): JsonValue | undefined {
  if (typeof value === "string" && value.length > 16) reserveText(value.length);
  if (typeof value !== "object" || value === null) return value;
  if (isExact(value)) return toJsonNumber(value);
  if (value instanceof Optional) return value.value === undefined ? undefined : toJson(value.value, depth);
  if (value instanceof Time) return value.toString();
  if (value instanceof TypeName) throw new EvaluationError("gives a type, which has no JSON form");
  if (Buffer.isBuffer(value)) return toJson(value.toString("base64"));
  const budget = currentBudget();
  if (depth > budget.limits.depth) throw new EvaluationError("gives data that is nested deeper than limits.depth");
  budget.takeObjects(1);
  if (Array.isArray(value)) {
    reserveList(value.length);
    return value.map((item) => toJson(item, depth + 1)).filter((item) => item !== undefined);
  }
  const copy: JsonObject = {};
  for (const key of keysOf(value)) {
    const member = toJson(value[key] as Value, depth + 1);
    budget.takeKey(copy, key);
    if (member !== undefined) setOwn(copy, key, member);
  }
  return carryNestedType(value, copy);
}
