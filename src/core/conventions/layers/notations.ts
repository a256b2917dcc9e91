import { getOwn, isJsonObject, type JsonObject, type JsonValue } from "../../json/value.ts";
import { allowedTypes, fieldsOf, itemNodes, ownPropertyNodes, sameValueNodes } from "../../schemas/navigate.ts";
import type { SchemaNode } from "../../schemas/schema-node.ts";
import { kombuNotation, plainKombu } from "../celery.ts";
import type { Envelope } from "../convention.ts";
import { extendedJsonNotation, plainExtendedJson } from "./extended-json.ts";
import type { LayerConvention } from "./layer.ts";

export const mongoDb = typedValues("mongodb", plainExtendedJson, extendedJsonNotation);
/** For what kombu sends outside a Celery task. */
export const kombu = typedValues("kombu", plainKombu, kombuNotation);

/** A producer that writes some scalars as objects, and has no other mark. */
function typedValues(
  name: string,
  plain: (data: JsonValue) => JsonValue,
  notation: Envelope["notation"],
): LayerConvention {
  return {
    name,
    read({ data }) {
      const read = plain(data);
      if (read === data) return undefined;
      return { tags: [], plain, notation, isDescribedBy: (schema) => describesWrapper(data, read, [schema]) };
    },
  };
}

/** Whether the schemas ask for an object in place of any scalar that was sent as one. */
function describesWrapper(sent: JsonValue, plain: JsonValue | undefined, schemas: readonly SchemaNode[]): boolean {
  if (sent === plain || schemas.length === 0) return false;
  const nodes = sameValueNodes(schemas);
  if (!Array.isArray(plain) && !isJsonObject(plain)) {
    const isObject = (node: SchemaNode): boolean =>
      [...allowedTypes(node)].every((type) => type === "object" || type === "null");
    return schemas.some(isObject) || Object.keys(sent as JsonObject).some((key) => fieldsOf(nodes).has(key));
  }
  return Object.entries(sent as JsonObject).some(([key, member]) => {
    const below = nodes.flatMap((node) =>
      Array.isArray(plain) ? itemNodes(node, Number(key)) : ownPropertyNodes(node, key),
    );
    return describesWrapper(member, getOwn(plain as JsonObject, key), below);
  });
}
