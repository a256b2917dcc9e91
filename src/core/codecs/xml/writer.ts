import { lastSegment } from "../../../base/suggest.ts";
import { currentBudget, OBJECT_BYTES } from "../../json/budget.ts";
import { formatPointer } from "../../json/pointer.ts";
import { isJsonObject, type JsonObject, type JsonValue } from "../../json/value.ts";
import { without } from "../../migrations/paths.ts";
import { nestedTypeOf } from "../../registry/nested-type.ts";
import type { Registry } from "../../registry/registry.ts";
import { isWritableText, Unwritable } from "../binary/values.ts";
import { versionsFor } from "./choices.ts";
import { collectionKindOf } from "./collections.ts";
import { attributeOf, type Name } from "./document.ts";
import type { Form, SentField } from "./form.ts";
import { ARRAYS, escapeName, typeNameOf, unescapeName, XSD, XSI, xmlNameOf } from "./names.ts";
import { inOrder, type Written } from "./order.ts";
import { NOWHERE, type Place } from "./place.ts";
import { CONTROL, type Node } from "./print.ts";
import { MIXED_KEY, TAG_KEY } from "./reader.ts";
import { isScalar, type Scalar, scalarKindOf, scalarText } from "./scalars.ts";
import type { Style, XmlLayout } from "./settings.ts";
import { collectionType, declaredType, hintedType, plainName } from "./type-marks.ts";
import {
  attributeName,
  contractHome,
  elementName,
  entryName,
  homeWithin,
  itemNameFor,
  NAME_REMEDY,
} from "./write-names.ts";
import { type Content, scalarContent } from "./write-scalar.ts";

export interface Writing {
  readonly style: Style;
  readonly order: XmlLayout["order"];
  /** Under `output: original`. */
  readonly sent?: { readonly registry: Registry | undefined; readonly hasControls: boolean };
}

/** Turns data into elements, once. The settings count first, then the sent form, then the style. Throws an Unwritable. */
export class Writer {
  /** Where the sent form was followed although it does not read back as the same data under the new schema. */
  readonly unchecked = new Set<string>();
  readonly #writing: Writing;
  readonly #style: Style;
  readonly #xsi: string;
  readonly #path: (string | number)[] = [];
  #root: Name | undefined;

  constructor(writing: Writing) {
    this.#writing = writing;
    this.#style = writing.style;
    this.#xsi = writing.style === "datacontract" ? "i" : "xsi";
  }

  /** `isItem` is set where XStream names an element after its class, and .NET after its type. */
  element(value: JsonValue, place: Place, name: Name, form: Form | undefined, isItem = false): Node {
    currentBudget().take(OBJECT_BYTES * 2);
    this.#root ??= name;
    // DataContract's own namespace is for items and entries, and not for what is inside them.
    const content = this.#content(value, place, name.uri === ARRAYS ? this.#root : name, form, isItem);
    const { attributes, itemName, declarations, isRespelled } = content;
    const isUntagged = value !== null && !(isJsonObject(value) && TAG_KEY in value);
    const type = (isUntagged ? hintedType(place, this.#style, name) : undefined) ?? content.type;
    if (isRespelled) this.#leaveUnchecked();
    // NServiceBus reads an element with nothing in it as null.
    const isHollow =
      this.#style === "nservicebus" && content.children.length === 0 && value !== null && attributes.length === 0;
    const children = isHollow ? ["\n"] : content.children;
    if (this.#style === "xstream") {
      if (isItem && !place.hint.name && !type) throw new Unwritable(value, "the name of the item's class", NAME_REMEDY);
      const kinds = (["string", "integer", "boolean", "array", "object"] as const).filter((kind) => place.asks(kind));
      if (isItem)
        return {
          name: !type || (place.hint.name && isUntagged && kinds.length === 1) ? name : type,
          attributes,
          children,
        };
      const mark = type ? [{ name: plainName("class"), value: unescapeName(type.local, "xstream") }] : [];
      return { name, attributes: [...mark, ...attributes], children };
    }
    const mark = type ? [{ name: { uri: XSI, prefix: this.#xsi, local: "type" }, value: type }] : [];
    const own = isItem && itemName && (!place.hint.name || (isJsonObject(value) && TAG_KEY in value)) ? itemName : name;
    return { name: own, attributes: [...mark, ...attributes], children, declarations };
  }

  #content(value: JsonValue, place: Place, name: Name, form: Form | undefined, isItem: boolean): Content {
    if (isScalar(value)) return scalarContent(this.#checked(value), place, form, this.#style, isItem);
    if (Array.isArray(value)) return this.#list(value, place, name, form, isItem);
    if (value !== null) return this.#object(value, place, name, form, isItem);
    if (this.#style === "xstream") return { type: plainName("null"), attributes: [], children: [] };
    return { attributes: [this.#nil], children: [] };
  }

  get #nil(): Node["attributes"][number] {
    return { name: { uri: XSI, prefix: this.#xsi, local: "nil" }, value: "true" };
  }

  #list(list: JsonValue[], place: Place, name: Name, all: Form | undefined, isItem: boolean): Content {
    const form = all?.ofType("list", isItem) ?? all;
    const shape = shapeFor(list, place, "array");
    const like = form?.kinds(isItem)[0];
    const isUnclear = !place.asks("array") || place.asks("object") || (list.length === 0 && place.asks("string"));
    const needsType =
      (isUnclear && (!like || (form === all && form?.typeOf(like, isItem) !== undefined))) ||
      (isItem && this.#style === "xstream");
    const own =
      this.#style === "xstream"
        ? plainName("list")
        : { uri: this.#style === "datacontract" ? ARRAYS : "", prefix: "", local: "ArrayOfAnyType" };
    const type = collectionType("list", like && form?.typeOf(like, isItem)) ?? (needsType ? own : undefined);
    const attributes = this.#enumType(form);
    if (type?.local === "enum-set" && list.every(isScalar))
      return { type, attributes, children: [list.map(scalarText).join(",")] };
    const items = form?.items;
    const itemName = itemNameFor(this.#style, list, shape.item(), homeWithin(this.#style, name, form), items);
    const isPairs = this.#style === "xstream" && form !== undefined && form.entries.length > 0;
    const children = list.map((item, index) =>
      this.#at(index, () =>
        isPairs
          ? this.#pair(item, shape.item(index), form)
          : this.element(item, shape.item(index), itemName, items, true),
      ),
    );
    const mapType = isPairs ? collectionType("map", like && form.typeOf(like, isItem)) : undefined;
    return {
      type: mapType ?? type,
      attributes,
      children,
      itemName: like,
      declarations: form?.contents[0]?.declarations,
    };
  }

  #object(object: JsonObject, place: Place, name: Name, all: Form | undefined, isItem: boolean): Content {
    const stated = object[TAG_KEY];
    const tag = typeof stated === "string" && stated !== "" ? this.#checked(stated) : undefined;
    const fields = tag === undefined ? object : without(object, TAG_KEY);
    const registry = this.#writing.sent?.registry;
    const lookup = tag !== undefined && this.#path.length > 0 ? registry?.resolve(tag) : undefined;
    const versions = lookup && !lookup.type.generic ? versionsFor(lookup, place).versions : [];
    const version =
      versions.find((each) => each === nestedTypeOf(object)?.version) ??
      versions.find(({ schema }) => schema.fits(fields));
    const shape = shapeFor(fields, version ? place.holding(version) : place, "object");
    const own =
      all?.ofType(tag, isItem && (tag !== undefined || this.#style === "xstream")) ??
      (tag === undefined ? all?.ofType("map", isItem) : undefined);
    const form = own ?? all;
    const like = form?.kinds(isItem)[0];
    const sentType = like && form?.typeOf(like, isItem);

    const hasEntries = form?.home
      ? form.entries.length > 0
      : collectionKindOf(sentType?.local) === "map" || this.#takesEntries(shape, like !== undefined);
    if (tag === undefined && hasEntries) {
      const isUnclear = this.#style === "xstream" && (isItem || (!like && !shape.isMap));
      const type = collectionType("map", sentType) ?? (isUnclear ? plainName("linked-hash-map") : undefined);
      const children = this.#entries(fields, shape, homeWithin(this.#style, name, form), form);
      return {
        type,
        attributes: this.#enumType(form),
        children,
        itemName: like,
        declarations: form?.contents[0]?.declarations,
      };
    }

    let type: Name | undefined;
    const isNamedByType =
      isItem && like !== undefined && !sentType && (own !== undefined || (form?.kinds(true).length ?? 0) > 1);
    const marked = sentType ?? (isNamedByType ? like : undefined);
    if (tag !== undefined) {
      const isSame = marked && typeNameOf(marked, this.#style, registry) === tag;
      type = isSame ? marked : xmlNameOf(tag, this.#style, marked);
    } else if (!own && sentType && !scalarKindOf(sentType.local) && form?.kinds(isItem).length === 1) type = sentType;
    else if (
      !own &&
      this.#path.length > 0 &&
      (place.shapes("object").length > 1 || nestedTypeOf(object)?.tagKey || (isItem && this.#style === "xstream"))
    )
      type = like && !sentType ? undefined : declaredType(object, shape, this.#style, name);
    const isUnclear =
      Object.keys(fields).length === 0 &&
      (!like || all?.kinds(isItem).some((each) => all.typeOf(each, isItem)?.uri === XSD)) &&
      (!place.asks("object") || place.asks("string") || place.asks("array"));
    const declared =
      form?.home || this.#style !== "datacontract" || this.#path.length === 0
        ? undefined
        : (type ?? declaredType(object, shape, this.#style, name));
    const home =
      declared && declared.uri !== name.uri
        ? { ...declared, prefix: "a" }
        : (contractHome(this.#style, type ?? sentType, this.#path.length === 0 ? name : undefined, form) ??
          homeWithin(this.#style, name, form));
    const isRenamed = isNamedByType && tag !== undefined && this.#style !== "xstream";
    return {
      ...this.#members(fields, shape, home, form),
      type: isRenamed
        ? undefined
        : (type ?? (isUnclear && this.#path.length > 0 ? { uri: XSD, prefix: "", local: "anyType" } : undefined)),
      itemName: isRenamed ? type : like,
      declarations: form?.contents[0]?.declarations,
    };
  }

  #takesEntries(shape: Place, wasSent: boolean): boolean {
    if (shape.isMap) return shape.hint.entry !== undefined || this.#style !== "plain";
    return this.#style === "xstream" && !wasSent && shape.fields.size === 0 && this.#path.length > 0;
  }

  #members(
    object: JsonObject,
    place: Place,
    home: Name,
    form: Form | undefined,
  ): Pick<Content, "attributes" | "children"> {
    const attributes: Node["attributes"][number][] = [];
    const inner: (Node | string)[] = [];
    const fields: Written[] = [];
    const { textKey } = place;
    for (const [key, value] of Object.entries(object)) {
      this.#at(key, () => {
        const field = place.field(key);
        if (key === textKey && value === null && this.#style !== "xstream") return attributes.push(this.#nil);
        if (key === textKey && isScalar(value) && (typeof value === "string" || field.guide.isTyped || form)) {
          if (form && !field.guide.isTyped) this.#leaveUnchecked();
          return inner.push(scalarText(this.#checked(value)));
        }
        if (key === MIXED_KEY && Array.isArray(value) && value.some((part) => typeof part === "string"))
          return this.#mixed(value, home, form, inner);
        const sent = form?.fieldFor(key, object, place);
        if (sent && isOpen(field) && (sent.attributeValues || !isOpen(sent.form.place))) this.#leaveUnchecked();
        const attribute = attributeName(this.#style, key, value, field, sent);
        if (!attribute) {
          const name = elementName(this.#style, key, field, home, sent);
          return fields.push({ key, name, sent, nodes: this.#field(value, field, name, sent, form !== undefined) });
        }
        const words = [value].flat();
        if (value === null) return undefined;
        if (!words.every(isScalar)) throw new Unwritable(value, "a plain value, since it is an attribute");
        return attributes.push({
          name: attribute,
          value: words.map((word) => scalarText(this.#checked(word))).join(" "),
        });
      });
    }
    return {
      attributes,
      children: [...inner, ...inOrder(fields, object, place, form, this.#style, this.#writing.order)],
    };
  }

  #field(value: JsonValue, place: Place, name: Name, sent: SentField | undefined, hasForm: boolean): Node[] {
    const form = sent?.attributeValues ? undefined : sent?.form;
    const isOriginal = this.#writing.sent !== undefined;
    // These read a nil string as empty text, unless its class says that it may be nil.
    const leavesOutNull = this.#style === "nservicebus" || (isOriginal && this.#style !== "datacontract");
    if (value === null && leavesOutNull && !form?.hasNil) return [];
    if (!Array.isArray(value)) return [this.element(value, place, name, form)];

    const shape = shapeFor(value, place, "array");
    const item = shape.item();
    const isFree = this.#style === "plain" || this.#style === "jaxb";
    const asSent = form?.ofType("list", false) ? true : sent?.isRepeated ? false : form?.isWrapped;
    if (value.length === 0 && place.hint.wrapped === undefined && hasForm && isFree && !sent) return [];
    const isBare = place.asks("array")
      ? this.#style === "jaxb" || (item.hint.name !== undefined && !isOriginal)
      : value.length > 1;
    if (place.hint.wrapped ?? asSent ?? !(isFree && isBare)) return [this.element(value, place, name, form)];
    if (sent?.isRepeated && isOpen(place) && value.length < 2) this.#leaveUnchecked();
    const local = item.hint.name === undefined ? name.local : escapeName(item.hint.name, this.#style);
    const own = { ...name, uri: item.hint.namespace ?? name.uri, prefix: item.hint.prefix ?? name.prefix, local };
    return value.map((each, index) => this.#at(index, () => this.element(each, shape.item(index), own, form?.asItems)));
  }

  #entries(map: JsonObject, place: Place, home: Name, form: Form | undefined): Node[] {
    const [like] = form?.entries ?? [];
    const name = entryName(this.#style, map, place, home, like?.element === like?.key ? undefined : like?.element);
    const partName = (sent: unknown, local: string): Name =>
      typeof sent === "object"
        ? (sent as Name)
        : { ...name, local: /^(?:plain|jaxb)$/.test(this.#style) ? local.toLowerCase() : local };
    const sentValue = form?.entries.find(({ value }) => value !== undefined)?.value;
    return (form?.inSentOrder(Object.keys(map)) ?? Object.keys(map)).map((key) =>
      this.#at(key, () => {
        const value = map[key] as JsonValue;
        this.#checked(key);
        if (typeof like?.key === "string" && isScalar(value)) {
          const texts = { name: key, value: scalarText(this.#checked(value)) };
          return {
            name,
            attributes: Object.entries(texts).map(([local, text]) => ({ name: plainName(local), value: text })),
            children: [],
          };
        }
        const isXStream = this.#style === "xstream";
        const keys = form?.partOf("key", key);
        const keyType = keys?.elements[0] && keys.typeOf(keys.elements[0], isXStream);
        const mark =
          keyType && !isXStream ? [{ name: { uri: XSI, prefix: this.#xsi, local: "type" }, value: keyType }] : [];
        const keyNode = {
          name: isXStream ? (keyType ?? plainName("string")) : partName(like?.key, "Key"),
          attributes: mark,
          children: [key],
        };
        if (value === null && this.#style !== "datacontract" && !isXStream)
          return { name, attributes: [], children: [keyNode] };
        const field = place.field(key);
        if (form && isOpen(field) && !isOpen(form.partOf("value", key).place)) this.#leaveUnchecked();
        const valueName = isXStream
          ? plainName(escapeName(field.hint.name ?? "", "xstream"))
          : partName(sentValue, "Value");
        return {
          name,
          attributes: [],
          children: [keyNode, this.element(value, field, valueName, form?.partOf("value", key), isXStream)],
        };
      }),
    );
  }

  /** An entry of one of XStream's maps that is read as a list. */
  #pair(pair: JsonValue, place: Place, form: Form): Node {
    if (!isJsonObject(pair) || Object.keys(pair).sort().join() !== "key,value")
      throw new Unwritable(pair, "a key and a value");
    const shape = shapeFor(pair, place, "object");
    const children = (["key", "value"] as const).map((part) =>
      this.#at(part, () =>
        this.element(pair[part] as JsonValue, shape.field(part), plainName(part), form.partOf(part), true),
      ),
    );
    return { name: plainName("entry"), attributes: [], children };
  }

  #mixed(parts: JsonValue[], home: Name, form: Form | undefined, into: (Node | string)[]): void {
    for (const [index, part] of parts.entries()) {
      this.#at(index, () => {
        if (typeof part === "string") return into.push(this.#checked(part));
        const [member, ...others] = isJsonObject(part) ? Object.entries(part) : [];
        if (!member || others.length > 0) throw new Unwritable(part, "text, or an object with one field");
        const sent = form?.fields.get(member[0]);
        const name = elementName(this.#style, member[0], NOWHERE, home, sent);
        return into.push(this.#at(member[0], () => this.element(member[1], NOWHERE, name, sent?.form)));
      });
    }
  }

  #enumType(form: Form | undefined): Node["attributes"] {
    const value = form?.contents[0] && attributeOf(form.contents[0], "", "enum-type");
    return value === undefined || this.#style !== "xstream" ? [] : [{ name: plainName("enum-type"), value }];
  }

  #checked<Value extends Scalar>(value: Value): Value {
    if (typeof value !== "string") return value;
    if (isWritableText(value) && (this.#writing.sent?.hasControls || !CONTROL.test(value))) return value;
    throw new Unwritable(value, "text with no control character or half of a surrogate pair");
  }

  #leaveUnchecked(): void {
    this.unchecked.add(formatPointer(this.#path));
  }

  #at<Result>(key: string | number, write: () => Result): Result {
    this.#path.push(key);
    try {
      return write();
    } catch (thrown) {
      throw Unwritable.under(key, thrown);
    } finally {
      this.#path.pop();
    }
  }
}

function isOpen(place: Place): boolean {
  return !place.guide.isTyped && !place.asks("object");
}

function shapeFor(value: JsonValue, place: Place, type: "object" | "array"): Place {
  const shapes = place.shapes(type);
  if (shapes.length === 1) return shapes[0] as Place;
  const name = nestedTypeOf(value)?.version.type.name;
  const known = (shape: Place): number =>
    name && lastSegment(name) === lastSegment(shape.typeName ?? "")
      ? Number.MAX_VALUE
      : Object.keys(value as object).filter((key) => shape.fields.has(key)).length;
  return shapes.filter((shape) => shape.fits(value)).sort((a, b) => known(b) - known(a))[0] ?? (shapes[0] as Place);
}
