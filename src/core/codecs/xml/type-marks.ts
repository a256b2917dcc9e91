import { lastSegment } from "../../../base/suggest.ts";
import type { JsonObject } from "../../json/value.ts";
import { nestedTypeOf } from "../../registry/nested-type.ts";
import { collectionKindOf } from "./collections.ts";
import type { Name } from "./document.ts";
import { XSD, xmlNameOf } from "./names.ts";
import { layoutOf, type Place } from "./place.ts";
import { scalarKindOf } from "./scalars.ts";
import type { Style } from "./settings.ts";

// Which type a writer names for a value that has no tag.

export function plainName(local: string): Name {
  return { uri: "", prefix: "", local };
}

/** The name of the type that the schema refers to, in the namespace of `outer` unless it has its own. */
export function declaredType(object: JsonObject, shape: Place, style: Style, outer: Name): Name | undefined {
  const version = nestedTypeOf(object)?.version;
  const { name, namespace } = { ...shape.typeHint, ...(version && layoutOf(version)) };
  const typeName = name ?? version?.type.name ?? shape.typeName;
  if (typeName === undefined) return undefined;
  const isDotNet = style === "datacontract" || style === "nservicebus";
  const like = { uri: style === "xstream" ? "" : outer.uri, prefix: outer.prefix, local: "" };
  const own = xmlNameOf(
    style === "xstream" || isDotNet || name ? typeName : lastSegment(typeName),
    style,
    isDotNet && !outer.uri.includes("/2004/07/") ? undefined : like,
  );
  return namespace === undefined ? own : { ...own, uri: namespace };
}

export function hintedType({ hint: { type } }: Place, style: Style, outer: Name): Name | undefined {
  if (type === undefined) return undefined;
  if (style !== "xstream" && scalarKindOf(type)) return { uri: XSD, prefix: "xsd", local: type };
  return xmlNameOf(type, style, { ...outer, local: "." });
}

/** XStream's class for a list or map that was sent as `sent`. Views and fixed sizes become the ordinary class. */
export function collectionType(kind: "list" | "map", sent: Name | undefined): Name | undefined {
  if (!sent || collectionKindOf(sent.local) !== kind) return undefined;
  if (!/^(?:empty-|singleton-|java\.util\.(?:Collections|Arrays|Immutable)|com\.google)/.test(sent.local)) return sent;
  return plainName(kind === "map" ? "linked-hash-map" : /set/i.test(sent.local) ? "linked-hash-set" : "list");
}
