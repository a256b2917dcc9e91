import { type Fault, faultOf } from "../../base/fault.ts";
import { DEFAULT_LIMITS } from "../../base/limits.ts";
import { languageOf } from "../../core/codecs/schema-languages.ts";
import { withBudget } from "../../core/json/budget.ts";
import { stringifyJson } from "../../core/json/stringify.ts";
import { isJsonObject, type JsonValue } from "../../core/json/value.ts";
import type { Registry, TypeVersion } from "../../core/registry/registry.ts";
import type { Instance } from "../instances/instance.ts";

// A .proto or .avsc allows less than its JSON Schema says: one member of a oneof, no other fields, floats of 32 bits.

/** A fraction that the generator gives every number. */
const SHORT_FRACTION = 0.125;
const LONG_FRACTION = 0.123456789012;

/** The data as a worker reads it from the bytes of `version`. Undefined when no bytes stand for it. */
export function asRead(value: JsonValue, version: TypeVersion, registry: Registry): JsonValue | undefined {
  const language = languageOf(version);
  if (!language) return value;
  try {
    const context = { limits: DEFAULT_LIMITS, registry };
    const read = withBudget(DEFAULT_LIMITS, () =>
      language.readBare(language.writeBare(value, version), 0, version, context),
    );
    return version.schema.fits(read) ? read : undefined;
  } catch {
    return undefined;
  }
}

/** Those that a producer of `version` can send, as they are read. */
export function allAsRead(instances: readonly Instance[], version: TypeVersion, registry: Registry): Instance[] {
  if (!languageOf(version)) return [...instances];
  const distinct = new Map<string, Instance>();
  for (const instance of instances) {
    const value = asRead(instance.value, version, registry);
    if (value !== undefined && !distinct.has(stringifyJson(value)))
      distinct.set(stringifyJson(value), { ...instance, value });
  }
  return [...distinct.values()];
}

/** Why the version's own format could not write the data, if it has one. */
export function whyUnwritable(data: JsonValue, version: TypeVersion): Fault | undefined {
  try {
    withBudget(DEFAULT_LIMITS, () => languageOf(version)?.writeBare(data, version));
    return undefined;
  } catch (thrown) {
    return { ...faultOf(thrown, "PUBLISH_FAILED"), type: version.type.name };
  }
}

/** Variants with more digits than a 32-bit float holds. */
export function withLongFractions(instances: readonly Instance[], { schema }: TypeVersion): Instance[] {
  return instances.flatMap((instance) => {
    if (!stringifyJson(instance.value).includes(String(SHORT_FRACTION))) return [];
    const value = lengthened(instance.value);
    return schema.fits(value) ? { ...instance, value } : [];
  });
}

function lengthened(value: JsonValue): JsonValue {
  if (Array.isArray(value)) return value.map(lengthened);
  if (!isJsonObject(value)) return value === SHORT_FRACTION ? LONG_FRACTION : value;
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, lengthened(member)]));
}
