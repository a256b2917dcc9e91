import { NESTED_TYPE } from "../json/nested-type.ts";
import type { JsonValue } from "../json/value.ts";
import type { TypeVersion } from "./registry.ts";

/** Which registered type an object inside a message is. */
export interface NestedType {
  readonly version: TypeVersion;
  /** The object as it was read, which shows whether the migration of the type around it has changed it. */
  readonly asRead: JsonValue;
  /** The key that named the type. */
  readonly tagKey: string | undefined;
  /** Set when the tag has to be published: its text, and the version that this states, if any. */
  readonly keptTag?: { name: string; stated: TypeVersion | undefined };
}

export function nestedTypeOf(value: unknown): NestedType | undefined {
  return typeof value === "object" && value !== null
    ? (value as { [NESTED_TYPE]?: NestedType })[NESTED_TYPE]
    : undefined;
}
