import { FaultError } from "../../base/fault.ts";
import { mapMembers } from "../json/members.ts";
import { carryNestedType } from "../json/nested-type.ts";
import { previewJson } from "../json/stringify.ts";
import { isJsonObject, type JsonObject, type JsonValue, setOwn } from "../json/value.ts";
import type { Argument } from "../registry/generics.ts";
import type { Lookup } from "../registry/registry.ts";
import { typeOf } from "../schemas/navigate.ts";

/** Checks `value` against a type argument, and replaces each value of a registered type in it. Throws a FaultError. */
export function mapArgument(
  value: JsonValue,
  argument: Argument,
  change: (element: JsonValue, lookup: Lookup) => JsonValue,
): JsonValue {
  if (argument.kind === "registered") return change(value, argument.lookup);
  if (argument.kind === "optional") return value === null ? value : mapArgument(value, argument.of, change);
  if (argument.kind === "plain") {
    if (value === null || (argument.types?.includes(typeOf(value)) ?? true)) return value;
    throw invalidArgument(`of the type ${argument.name}`, value);
  }
  if (argument.kind === "list" ? !Array.isArray(value) : !isJsonObject(value))
    throw invalidArgument(argument.kind === "list" ? "an array" : "an object", value);
  if (argument.kind === "list") return mapMembers(value, (item) => mapArgument(item, argument.of, change));

  const result: JsonObject = {};
  mapMembers(value, (member, written) => {
    const key = mapKey(written as string, argument.key, change);
    if (typeof key !== "string" || Object.hasOwn(result, key)) throw invalidArgument("a key of its own, as text", key);
    setOwn(result, key, mapArgument(member, argument.of, change));
    return member;
  });
  return carryNestedType(value as JsonObject, result);
}

function mapKey(key: string, argument: Argument, change: (key: JsonValue, lookup: Lookup) => JsonValue): JsonValue {
  if (argument.kind === "registered") return change(key, argument.lookup);
  if (argument.kind === "plain" && argument.types?.join() === "integer" && !/^-?\d+$/.test(key))
    throw invalidArgument("under a key that is a whole number", key);
  return key;
}

function invalidArgument(expected: string, value: JsonValue): FaultError {
  const found = previewJson(value);
  return new FaultError("INVALID", `By its generic type the value must be ${expected}, found ${found}`, {
    found,
    expected,
    remedy: "Correct the value, or have the producer name the type arguments that it really sends.",
  });
}
