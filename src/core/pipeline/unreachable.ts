import { FaultError } from "../../base/fault.ts";
import { parsePointer } from "../json/pointer.ts";
import { previewJson } from "../json/stringify.ts";
import type { JsonValue } from "../json/value.ts";
import type { Step } from "../migrations/step.ts";
import { type TypeVersion, versionedName } from "../registry/registry.ts";
import type { Leg } from "../registry/route.ts";
import { allowedTypes } from "../schemas/navigate.ts";

/** Whether the schema lets any kind of value through, as one with `properties` and no `type` does. */
export function takesAnyKind({ schema }: TypeVersion): boolean {
  const types = allowedTypes(schema);
  return (["object", "array", "string", "number"] as const).every((type) => types.has(type));
}

/** Whether there are steps, and each of them needs an object's field. */
export function needsFields(steps: readonly Step[]): boolean {
  return (
    steps.length > 0 && steps.every(({ effects: { path = "" } }) => !/^(?:\*|\d+)$/.test(parsePointer(path)[0] ?? "*"))
  );
}

/** For data that is no object. Throws a FaultError when every step would skip it, and only a loose schema let it in. */
export function checkReachable(data: JsonValue, { to, steps }: Leg, source: TypeVersion): void {
  if (source.type.generic || !takesAnyKind(source) || !needsFields(steps)) return;
  const found = previewJson(data);
  throw new FaultError("MIGRATION_FAILED", `The steps to ${versionedName(to)} need an object, found ${found}`, {
    found,
    expected: "an object",
    remedy: `${typeof data === "string" ? "The producer may have encoded its JSON twice. " : ""}If such a message needs no change, list its kind under "type" in the schema of version ${source.version}.`,
  });
}
