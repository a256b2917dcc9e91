import type { JsonValue } from "../../core/json/value.ts";
import type { SchemaNode } from "../../core/schemas/schema-node.ts";
import type { Random } from "./random.ts";

/** A generated value. Instances share their parts, so none may be changed. */
export interface Instance {
  readonly value: JsonValue;
  /** It holds something that the schema allows only by saying nothing, such as 10^19 for a plain integer. */
  readonly isFarFetched?: boolean;
}

/** What is known of a field from outside its schema. */
export interface Hint {
  /** Tried first, so that the simplest instance holds one. */
  readonly typical?: readonly JsonValue[];
  /** Where the schema does not list or bound the values, any but the typical ones are far-fetched. */
  readonly isExhaustive?: boolean;
  /** Schemas that the value will meet later. Values just beyond their limits are tried. */
  readonly rivals?: readonly SchemaNode[];
}

/** Where objects and arrays get their members. `field` is the name of the nearest property. */
export interface Supply {
  readonly random: Random;
  simplest(nodes: readonly SchemaNode[], field: string): Instance | undefined;
  all(nodes: readonly SchemaNode[], field: string): readonly Instance[];
}

export const plain = (value: JsonValue): Instance => ({ value });
export const farFetched = (value: JsonValue): Instance => ({ value, isFarFetched: true });
