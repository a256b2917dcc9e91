import type { Payload } from "../../codecs/codec.ts";
import { isJsonObject, type JsonValue } from "../../json/value.ts";
import type { Message } from "../../messages/message.ts";
import type { TypeVersion } from "../../registry/registry.ts";
import { applicableNodes, fieldsOf, sameValueNodes } from "../../schemas/navigate.ts";
import type { SchemaNode } from "../../schemas/schema-node.ts";
import type { ConventionContext, Envelope, Replacement } from "../convention.ts";
import type { Origins } from "../origins.ts";

/**
 * A convention whose messages are ordinary JSON, which a schema may well describe as it is. Unless it is pinned, it is asked
 * only about a message that cannot be read without it. Its envelopes may lie inside one another.
 */
export interface LayerConvention {
  readonly name: string;
  read(payload: Payload, context: ConventionContext): Layer | undefined;
}

/** An envelope or, with `plain` and no `open`, a notation. */
export interface Layer extends Envelope {
  /** Whether the schema is about the body with this layer on it, which then stays on. */
  isDescribedBy(schema: SchemaNode): boolean;
  /** The layer for a payload with one of these schemas, where they make it open differently. */
  suitedTo?(schemas: readonly SchemaNode[]): Layer | undefined;
  /** Where what `open` gives is in the body. */
  path?: readonly string[];
  /** The fields that hold the type's name, which a migration keeps true when the layer stays on. */
  namePaths?: readonly string[];
  /** Set when it holds several messages. */
  items?(): Message[];
  close?(replacement: Rewriting): JsonValue;
}

export interface Rewriting extends Replacement {
  readonly target: TypeVersion;
  /** Of the values in `data`. They are known only to a layer that `needsOrigins`. */
  readonly origins: Origins;
  /** `data` as JSON, with its numbers spelled as in the JSON that was `sent`. */
  json(data: JsonValue, sent: string): string;
}

/** Takes a schema for the envelope's when it declares one of `ownFields`, and `body` has all that it requires. */
export function declaring(ownFields: readonly string[], body: JsonValue): Layer["isDescribedBy"] {
  return (schema) => {
    const declared = fieldsOf(sameValueNodes([schema]));
    const isThere = ([name, isRequired]: [string, boolean]): boolean =>
      !isRequired || (isJsonObject(body) && Object.hasOwn(body, name));
    return ownFields.some((name) => declared.has(name)) && [...fieldsOf(applicableNodes(schema))].every(isThere);
  };
}
