import { isJsonObject, type JsonObject, type JsonValue } from "../../json/value.ts";
import { Unwritable } from "../binary/values.ts";
import type { Name } from "./document.ts";
import type { Form, SentField } from "./form.ts";
import { attributeNamed } from "./members.ts";
import { ARRAYS, escapeName, XSD } from "./names.ts";
import type { Place } from "./place.ts";
import { isScalar, scalarKindOf, scalarTypeOf, suits } from "./scalars.ts";
import type { Style } from "./settings.ts";
import { declaredType, plainName } from "./type-marks.ts";

// What a writer calls attributes, elements, items and entries. These throw an Unwritable where a name would be a guess.

export const NAME_REMEDY = 'Give it in "xml" of the schema, or in "xml.fields" of type.json.';

export function attributeName(
  style: Style,
  key: string,
  value: JsonValue,
  { hint, guide }: Place,
  sent: SentField | undefined,
): Name | undefined {
  const spelled = attributeNamed(key);
  const wasOne =
    sent?.attributeValues !== undefined &&
    !isJsonObject(value) &&
    (!Array.isArray(value) || sent.form.place.asks("array"));
  // An attribute cannot state its type, so the schema has to leave no doubt.
  const hasTwoTypes = guide.allows("string") && (guide.allows("integer") || guide.allows("boolean"));
  const isClear = guide.isTyped ? isScalar(value) && !hasTwoTypes : typeof value === "string";
  const isSpelled = spelled !== undefined && !sent && isClear;
  if (!(hint.attribute ?? (wasOne || isSpelled))) return undefined;
  const like = sent?.attributeValues ? sent.name : undefined;
  const isSame = like && hint.name === undefined && sent?.key === key;
  const local = isSame ? like.local : escapeName(hint.name ?? spelled?.name ?? key, style);
  return { uri: hint.namespace ?? spelled?.uri ?? like?.uri ?? "", prefix: hint.prefix ?? like?.prefix ?? "", local };
}

export function elementName(style: Style, key: string, { hint }: Place, home: Name, sent: SentField | undefined): Name {
  const like = sent && !sent.attributeValues ? sent.name : undefined;
  const [, namespace, local = key] = /^\{([^}]*)\}(.+)$/s.exec(key) ?? [];
  if (local === "" && hint.name === undefined) throw new Unwritable(key, "a field with a name");
  const uri = hint.namespace ?? namespace ?? like?.uri ?? home.uri;
  const prefix = hint.prefix ?? [like, home].find((each) => each?.uri === uri)?.prefix ?? "";
  const isSame = like && hint.name === undefined && sent?.key === key;
  return { uri, prefix, local: isSame ? like.local : escapeName(hint.name ?? local, style) };
}

/** For the items that do not take theirs from the sent document. */
export function itemNameFor(style: Style, list: JsonValue[], item: Place, home: Name, sent: Form | undefined): Name {
  const { name, namespace, prefix } = item.hint;
  const values = list.filter((each) => each !== null);
  const scalars = values.filter(isScalar);
  const like = sent?.elements[0];
  const isPlain =
    scalars.length === values.length &&
    !(like && !scalarKindOf(like.local) && style === "datacontract" && like.uri !== ARRAYS);
  const uri =
    namespace ?? like?.uri ?? (style === "datacontract" && (isPlain || !item.guide.isDeclared) ? ARRAYS : undefined);
  const at = (local: string, own = home.uri): Name => ({
    uri: uri ?? own,
    prefix: prefix ?? like?.prefix ?? ((uri ?? own) === home.uri ? home.prefix : "a"),
    local,
  });
  if (name !== undefined) return at(escapeName(name, style));
  if (like && (!scalarKindOf(like.local) || scalars.length === 0)) return like;
  const [first] = values;
  const scalarType = isPlain && item.guide.isTyped ? scalarTypeOf(scalars, item, "plain").local : "anyType";
  if (isPlain || !item.guide.isDeclared) return at(scalarType);
  const type =
    isJsonObject(first) && item.shapes("object").length === 1
      ? declaredType(first, item.shapes("object")[0] as Place, style, home)
      : undefined;
  if (type) return at(type.local, type.uri);
  if (style === "datacontract") throw new Unwritable(list, "the name of the list's items", NAME_REMEDY);
  return at("item");
}

export function entryName(style: Style, map: JsonObject, place: Place, home: Name, like: Name | undefined): Name {
  const isContract = style === "datacontract";
  const base = like ?? (isContract ? { uri: ARRAYS, prefix: "a", local: "" } : home);
  if (place.hint.entry !== undefined)
    return { uri: base.uri, prefix: base.prefix, local: escapeName(place.hint.entry, style) };
  if (!isContract)
    return (
      like ?? {
        ...home,
        local: style === "nservicebus" ? "NServiceBus.KeyValuePairOfStringAndObject" : "entry",
      }
    );
  // DataContract names an entry after the types of its key and value, and skips one of any other name.
  const [, key = "string", sent] = /^KeyValueOf(string|int|long|guid)(\w+)$/.exec(like?.local ?? "") ?? [];
  const values = Object.values(map).filter((each) => each !== null);
  if (like && (!scalarKindOf(sent) || values.every((each) => isScalar(each) && suits(sent as string, each))))
    return like;
  const item = place.field(Object.keys(map)[0] ?? "");
  if (item.guide.isDeclared && !values.every(isScalar))
    throw new Unwritable(map, 'the name of the map\'s "entry"', NAME_REMEDY);
  const type = item.guide.isTyped ? scalarTypeOf(values.filter(isScalar), item, style).local : "anyType";
  return { uri: base.uri, prefix: base.prefix, local: `KeyValueOf${key}${type}` };
}

/** The namespace of the children of an element. In OpenAPI and JAXB, a prefix is not handed down. */
export function homeWithin(style: Style, name: Name, form: Form | undefined): Name {
  const { uri, prefix } = form?.home ?? (name.prefix && /^(?:plain|jaxb)$/.test(style) ? plainName("") : name);
  return { uri, prefix, local: "" };
}

/**
 * Inherited members are in the namespace of their base class, so those that were sent may not show the type's own.
 * `root` is set for a message. A root that was given another name declares a prefix for the type's namespace.
 */
export function contractHome(
  style: Style,
  type: Name | undefined,
  root: Name | undefined,
  form: Form | undefined,
): Name | undefined {
  const home = style === "datacontract" ? form?.home : undefined;
  if (!home) return undefined;
  const isRenamed = form?.contents[0]?.declarations.some(([prefix, uri]) => prefix !== "" && uri === home.uri);
  const own = type && type.uri !== XSD ? type : isRenamed ? undefined : root;
  return own && own.uri !== home.uri ? { uri: own.uri, prefix: own.prefix, local: "" } : undefined;
}
