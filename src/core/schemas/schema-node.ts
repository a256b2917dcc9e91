import type { JsonObject, JsonValue } from "../json/value.ts";

/** One schema or subschema, in the terms of draft 2020-12 whatever draft it was written in. The graph may have cycles. */
export interface SchemaNode {
  /** The document it stands in, and the JSON Pointer to it there. */
  readonly file: string;
  readonly pointer: string;
  /** True for the schema `false`. */
  readonly rejectsAll: boolean;
  /** Keywords that hold no subschema: `type`, `enum`, `maximum`, `required`, `format`, annotations and unknown ones. */
  readonly keywords: Readonly<JsonObject>;
  /** The target of `$ref`. It applies beside the other keywords; those an older draft ignores are already gone. */
  readonly ref?: SchemaNode;
  readonly properties?: ReadonlyMap<string, SchemaNode>;
  readonly patternProperties?: ReadonlyMap<string, SchemaNode>;
  readonly additionalProperties?: SchemaNode;
  readonly unevaluatedProperties?: SchemaNode;
  readonly propertyNames?: SchemaNode;
  readonly dependentSchemas?: ReadonlyMap<string, SchemaNode>;
  readonly prefixItems?: readonly SchemaNode[];
  readonly items?: SchemaNode;
  readonly unevaluatedItems?: SchemaNode;
  readonly contains?: SchemaNode;
  readonly allOf?: readonly SchemaNode[];
  readonly anyOf?: readonly SchemaNode[];
  readonly oneOf?: readonly SchemaNode[];
  readonly not?: SchemaNode;
  readonly if?: SchemaNode;
  readonly then?: SchemaNode;
  readonly else?: SchemaNode;
  /** Whether `validate` would pass `data`. Much quicker when it would not. */
  fits(data: JsonValue): boolean;
  /** Undefined when `data` fits. Never changes `data` and never throws. */
  validate(data: JsonValue): Violation | undefined;
}

/** The most telling reason why data does not fit. */
export interface Violation {
  /** Pointer to the offending value; for a missing or forbidden property, to that property. */
  path: string;
  /** A whole sentence: `/total must be at most 100, found 250`. */
  message: string;
  found: string;
  expected: string;
  remedy?: string;
}
