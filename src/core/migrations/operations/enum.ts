import { z } from "zod";
import { exactNumber } from "../../json/decimal.ts";
import { shorten } from "../../json/stringify.ts";
import { isJsonNumber, isJsonObject, type JsonValue } from "../../json/value.ts";
import { spellingsOfKeys } from "../code-samples.ts";
import { defineOperation, inverseOf } from "../operation.ts";
import { atPath, pathShape, StepError } from "../paths.ts";

const ENUM_OBJECT_KEYS = ["id", "ordinal", "code", "value", "name", "description"];

const fields = z.strictObject({
  path: pathShape,
  values: z.union(
    [z.array(z.string()).min(1), z.record(z.string(), z.string())],
    "expected names by ordinal, or an object from code to name",
  ),
});

export const enumToString = defineOperation("enumToString", fields, ({ path, values }) => {
  const entries = Object.entries(values);
  const exact = groupNames(entries, (text) => text);
  const anyCase = groupNames(entries, (text) => text.toLowerCase());
  const allowed = `one of ${shorten(entries.map(([code, name]) => `${code} (${name})`).join(", "), 600)}`;
  const namesFor = (value: JsonValue | undefined): string[] => {
    if (typeof value !== "string" && !isJsonNumber(value)) return [];
    return exact.get(String(value)) ?? anyCase.get(String(value).toLowerCase()) ?? [];
  };
  const namesForObject = (value: Record<string, JsonValue>): string[] => {
    const known = ENUM_OBJECT_KEYS.filter((key) => value[key] !== undefined && value[key] !== null);
    // A description may be free text, but an unknown id is not made good by it.
    if (known.some((key) => key !== "description" && key !== "name" && namesFor(value[key]).length === 0)) return [];
    return [...new Set(known.flatMap((key) => namesFor(value[key])))];
  };
  const toName = (value: JsonValue): string => {
    // A number can only be a code, even when some name is spelled like it.
    const byCode = typeof value === "number" ? (values as Record<number, string>)[value] : undefined;
    if (byCode !== undefined) return byCode;
    const names = isJsonObject(value) ? namesForObject(value) : namesFor(value);
    if (names.length === 1) return names[0] as string;
    throw new StepError(
      names.length === 0 ? allowed : `a value with one meaning, but it could be ${names.join(" or ")}`,
      value,
    );
  };
  const codes = new Map(
    entries.map(([code, name]) => [name, /^(?:0|-?[1-9]\d*)$/.test(code) ? exactNumber(code) : code]),
  );
  const toCode = (value: JsonValue): JsonValue => codes.get(value as string) ?? (codes.get(toName(value)) as JsonValue);
  const allNames = Object.values(values);
  return {
    path,
    moves: [],
    samples: {
      up: { values: [...spellingsOfKeys(values), ...allNames], isExhaustive: true },
      down: { values: allNames, isExhaustive: true },
    },
    up: atPath(path, toName),
    down: codes.size === entries.length ? atPath(path, toCode) : "several codes share a name",
  };
});

export const stringToEnum = inverseOf("stringToEnum", enumToString);

function groupNames(entries: readonly [string, string][], spell: (text: string) => string): Map<string, string[]> {
  const groups = new Map<string, string[]>();
  for (const [code, name] of entries) {
    for (const key of [spell(code), spell(name)]) groups.set(key, [...new Set([...(groups.get(key) ?? []), name])]);
  }
  return groups;
}
