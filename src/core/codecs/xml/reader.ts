import type { FaultError } from "../../../base/fault.ts";
import { limitExceeded } from "../../../base/limits.ts";
import { lastSegment } from "../../../base/suggest.ts";
import { CHAR_BYTES, currentBudget, textBytes, VALUE_BYTES } from "../../json/budget.ts";
import { formatPointer } from "../../json/pointer.ts";
import { shorten } from "../../json/stringify.ts";
import { type JsonObject, type JsonValue, setOwn } from "../../json/value.ts";
import type { DecodeContext } from "../codec.ts";
import { Choices, versionsFor } from "./choices.ts";
import {
  collectionKindOf,
  contentOfView,
  type Entry,
  entriesOf,
  isImmutable,
  isWrapper,
  itemsOf,
  showsItems,
} from "./collections.ts";
import { attributeOf, type Element, faultAt, hasText, isBlank, type Name } from "./document.ts";
import type { Marks } from "./marks.ts";
import { homeOf, membersOf } from "./members.ts";
import { qualified, typeNameOf, unescapeName, XSD } from "./names.ts";
import { NOWHERE, type Place } from "./place.ts";
import { readText, type TextReading } from "./read-text.ts";
import { fromDateTimeOffset, scalarKindOf } from "./scalars.ts";

export const TAG_KEY = "@class";
export const MIXED_KEY = "#content";

/** Turns elements into data, once. Its methods throw FaultErrors. */
export class Reader {
  readonly #marks: Marks;
  readonly #context: DecodeContext;
  readonly #path: (string | number)[] = [];
  readonly #reading: TextReading;
  readonly #budget = currentBudget();
  readonly #choices = new Choices();
  /** The elements around the one being read. */
  readonly #open = new Set<Element>();
  #copiedLength = 0;

  constructor(marks: Marks, context: DecodeContext, infers = false) {
    this.#marks = marks;
    this.#context = context;
    this.#reading = { style: marks.style, path: this.#path, nonFinite: context.options?.nonFinite, infers };
  }

  read(root: Element, place: Place): JsonValue {
    const isContainer = collectionKindOf(root.local) !== undefined && !place.asks("object");
    return this.#value(root, place, isContainer ? root : undefined) ?? null;
  }

  /** `named` is set when the element's name is that of its type. Undefined when its field is to be left out. */
  #value(written: Element, place: Place, named?: Name): JsonValue | undefined {
    this.#budget.take(VALUE_BYTES);
    const element = this.#followed(written);
    if (!element) return "(a reference)";
    const type = this.#marks.typeOf(written) ?? named ?? this.#marks.typeOf(element);
    const isNil = this.#marks.style === "xstream" ? type?.local === "null" : this.#marks.isNil(element);
    const isLeaf = element.children.length === 0;
    if (isNil && (!isLeaf || hasText(element)))
      throw this.#fault(element, "is nil and has content", "Have the producer send one or the other.");
    const hasAttributes = this.#marks.dataAttributes(element).length > 0 && !isImmutable(element);
    if (isNil && !hasAttributes) return null;
    if (isLeaf && !hasAttributes) return this.#leaf(element, place, type);

    this.#open.add(element);
    try {
      const content = this.#marks.style === "xstream" ? contentOfView(element, type?.local) : undefined;
      if (content) return this.#value(content, place);
      const time = place.asks("string") && !hasAttributes ? fromDateTimeOffset(element) : undefined;
      return time ?? this.#container(element, place, type, !hasAttributes && !hasText(element));
    } finally {
      this.#open.delete(element);
    }
  }

  /** Undefined for a cycle that is only looked at. */
  #followed(written: Element): Element | undefined {
    const element = this.#marks.follow(written);
    if (element === written) return element;
    if (!element) throw this.#fault(written, "refers to no single element", "Check that the body is whole.");
    const { limits, inspect } = this.#context;
    if (this.#open.has(element)) {
      if (inspect) return undefined;
      const remedy =
        "Have the producer leave the back reference out: with transient, @XStreamOmitField or no [DataMember].";
      throw this.#fault(written, "refers to an element around it, which makes a cycle", remedy);
    }
    this.#copiedLength += element.end - element.start;
    if (this.#copiedLength > limits.expandedBytes)
      throw limitExceeded("The size of the XML with its references copied", "expandedBytes", limits);
    return element;
  }

  #leaf(element: Element, place: Place, type: Name | undefined): JsonValue | undefined {
    const text = element.texts[0] as string;
    const kind = scalarKindOf(type?.local);
    if (attributeOf(element, "", "enum-type") !== undefined && type?.local === "enum-set")
      return this.#words(text, ",", place);
    if (isBlank(text) && kind === undefined) {
      const isText = place.asks("string") && type === undefined;
      const stated = collectionKindOf(type?.local);
      if (!isText && (stated === "list" ? !place.asks("object") : place.asks("array"))) return this.#list([], place);
      const isOwnType = type !== undefined && (type.uri === XSD ? type.local === "anyType" : !place.asks("string"));
      if (!isText && (place.asks("object") || isOwnType || !element.parent)) return this.#typed(element, place, type);
    }
    const holdsText =
      place.asks("object") && !place.allowsScalar && (element.parent || place.fields.has(place.textKey));
    return holdsText ? this.#typed(element, place, type) : this.#text(text, place, type);
  }

  #container(element: Element, place: Place, type: Name | undefined, isBare: boolean): JsonValue {
    const entries = isBare ? entriesOf(element, place.shapes("object")[0] as Place, this.#marks) : undefined;
    const wantsList = place.asks("array") && !place.asks("object");
    if (entries && !wantsList && entries.every(({ key }) => this.#keyText(key) !== undefined))
      return this.#chosen(element, place.shapes("object"), (shape) => this.#map(entries, shape));
    if (entries && this.#marks.style === "xstream") return this.#pairs(entries, place);
    const mayBeList = isBare && (place.asks("array") || !place.asks("object"));
    const isList = wantsList || collectionKindOf(type?.local) === "list" || showsItems(element, this.#marks);
    if (!mayBeList || !isList) return this.#typed(element, place, type);
    const items = itemsOf(element, this.#marks);
    const isMixed = items.some(({ local }) => local !== items[0]?.local);
    // Plain values have no place for a tag, so names that differ have to stay keys.
    const losesName = (item: Element): boolean =>
      item.children.length === 0 && hasText(item) && !scalarKindOf(item.local);
    if (isMixed && this.#marks.style !== "xstream" && items.some(losesName)) return this.#typed(element, place, type);
    return this.#chosen(element, place.shapes("array"), (shape) =>
      this.#list(
        items,
        shape,
        (item) => this.#isNamedByType(item, shape.item()) || this.#isNameData(item, shape.item(), isMixed),
      ),
    );
  }

  /** An item's name is data where the schema has a field for it. Elsewhere, one that differs from the others would be lost. */
  #isNameData(item: Element, place: Place, isMixed: boolean): boolean {
    const { name } = place.hint;
    if (!place.asks("object") || this.#marks.isNil(item) || this.#marks.typeOf(item)) return isMixed;
    if (name === unescapeName(item.local, this.#marks.style)) return false;
    const shapes = place.shapes("object");
    if (shapes.some(({ fields }) => fields.has(TAG_KEY))) return true;
    if (!isMixed && name === undefined) return false;
    if (shapes.length > 1 || place.allowsScalar || this.#isRegistered(item)) return isMixed;
    const remedy = `Declare "${TAG_KEY}": {"type": "string"} among the properties of the list's items, which then holds each one's name.`;
    throw this.#fault(
      item,
      `is in a list whose items ${isMixed ? "differ in name" : "have another name"}, and its name would be lost`,
      remedy,
    );
  }

  #isNamedByType(item: Element, place: Place): boolean {
    if (this.#marks.style === "xstream" || (scalarKindOf(item.local) && !place.asks("object"))) return true;
    const shapes = place.shapes("object");
    return shapes.length > 1 && (this.#isRegistered(item) || this.#shapesNamed(shapes, item.local).length > 0);
  }

  #isRegistered(name: Name): boolean {
    const { registry } = this.#context;
    return registry?.resolve(typeNameOf(name, this.#marks.style, registry)) !== undefined;
  }

  #shapesNamed(shapes: readonly Place[], name: string): Place[] {
    return shapes.filter(({ typeName }) => typeName !== undefined && lastSegment(typeName) === lastSegment(name));
  }

  /** An object, read by the schema of the type that it names, if it names one. */
  #typed(element: Element, place: Place, type: Name | undefined): JsonValue {
    const { registry } = this.#context;
    const isTag = type && type.uri !== XSD && !collectionKindOf(type.local);
    const tag = isTag ? typeNameOf(type, this.#marks.style, registry) : undefined;
    const read = (shape: Place): JsonValue => this.#object(element, shape, tag, type);
    const shapes = place.shapes("object");
    if (tag === undefined || this.#reading.infers) return this.#chosen(element, shapes, read);
    const named = this.#shapesNamed(shapes, tag);
    const lookup =
      registry?.resolve(tag) ?? (named.length === 1 ? registry?.find(named[0]?.typeName ?? "") : undefined);
    if (!lookup || lookup.type.generic || (this.#path.length === 0 && shapes.length === 1))
      return this.#chosen(element, named.length > 0 ? named : shapes, read);
    const { versions, inOrder } = versionsFor(lookup, place);
    return this.#chosen(
      element,
      versions.flatMap((version) => place.holding(version).shapes("object")),
      read,
      inOrder,
    );
  }

  #chosen(element: Element, shapes: readonly Place[], read: (shape: Place) => JsonValue, inOrder?: boolean): JsonValue {
    const shape = this.#choices.among(shapes, element, read, inOrder);
    if (shape) return read(shape);
    const remedy = 'Make the schemas tell the values apart, as with "required", or have the type and version tagged.';
    throw this.#fault(element, "fits several schemas, which type its text differently", remedy);
  }

  #object(element: Element, place: Place, tag: string | undefined, type: Name | undefined): JsonObject {
    const members = membersOf(element, place, this.#marks);
    const clash = (): FaultError =>
      this.#fault(element, "has two names that read as one", "Have the producer rename one.");
    if (!members) throw clash();
    const object = this.#start<JsonObject>({});
    const set = (key: string, read: (field: Place) => JsonValue | undefined): void => {
      if (Object.hasOwn(object, key)) throw clash();
      this.#set(object, key, () => read(place.field(key)));
    };
    if (tag !== undefined) set(TAG_KEY, () => tag);
    const { textKey } = place;
    const runs = element.texts.filter((text) => !isBlank(text));
    const isLeaf = element.children.length === 0;
    const isMixed = !isLeaf && runs.length > (place.fields.has(textKey) ? 1 : 0);
    for (const [key, member] of members) {
      if (!Array.isArray(member)) set(key, (field) => this.#attribute(member.value, field));
      else if (!isMixed) set(key, (field) => this.#field(member, field));
    }
    const text = isLeaf ? (element.texts[0] as string) : (runs[0] ?? "");
    const keepsBlank = place.fields.has(textKey)
      ? place.field(textKey).asks("string") && (text !== "" || place.fields.get(textKey))
      : text !== "" && members.size > 0 && !place.asks("object");
    if (isMixed) set(MIXED_KEY, () => this.#mixed(element));
    else if (this.#marks.isNil(element)) set(textKey, () => null);
    else if (runs.length > 0 || keepsBlank) set(textKey, (field) => this.#text(text, field, type));

    // Serializers leave out a null, and a list that has no element of its own and no items.
    for (const [key, isRequired] of place.fields) {
      if (!isRequired || members.has(key) || Object.hasOwn(object, key)) continue;
      const field = place.field(key);
      const mayBeBare = field.hint.wrapped === false || (!field.hint.wrapped && /plain|jaxb/.test(this.#marks.style));
      if (field.asks("null")) set(key, () => null);
      else if (field.asks("array") && !field.allowsScalar && !field.asks("object") && mayBeBare)
        set(key, () => this.#start([]));
    }
    return object;
  }

  /** All the children of one name. */
  #field(elements: readonly Element[], place: Place): JsonValue | undefined {
    const first = elements[0] as Element;
    const unwrapped = (): JsonValue =>
      this.#chosen(first, place.shapes("array"), (shape) => this.#list(elements, shape));
    if (elements.length > 1) return unwrapped();
    const element = this.#marks.follow(first);
    const isNil = element && this.#marks.isNil(element);
    if (!element || !place.asks("array") || (isNil && place.asks("null") && place.hint.wrapped !== false))
      return this.#value(first, place);
    const mayBeSingle = place.asks("object") || (place.allowsScalar && element.children.length === 0);
    if (mayBeSingle && place.hint.wrapped !== false) return this.#value(first, place);
    const isItem = isNil && place.hint.wrapped !== true;
    const isType = (child: Element): boolean =>
      this.#isRegistered(child) || this.#shapesNamed(place.asList.item().shapes("object"), child.local).length > 0;
    const wraps = !isItem && isWrapper(element, place, this.#marks, isType);
    if (wraps !== undefined) return wraps ? this.#value(first, place) : unwrapped();
    const remedy = 'Set "wrapped" to true or false for the list, in "xml" of its schema or "xml.fields" of type.json.';
    throw this.#fault(first, "can be read as the element around a list, or as its only item", remedy);
  }

  #list(items: readonly Element[], place: Place, isNamed?: (item: Element) => boolean): JsonValue[] {
    const list = this.#start<JsonValue[]>([]);
    for (const [index, item] of items.entries())
      list.push(
        this.#at(index, () => this.#value(item, place.item(index), isNamed?.(item) ? item : undefined)) ?? null,
      );
    return list;
  }

  #map(entries: readonly Entry[], place: Place): JsonObject {
    const map = this.#start<JsonObject>({});
    for (const { element, key, value } of entries) {
      const name = this.#keyText(key) as string;
      if (Object.hasOwn(map, name))
        throw this.#fault(element, "has two entries with one key", "Describe it as a list of entries in the schema.");
      this.#set(map, name, () => this.#part(value, place.field(name)));
    }
    return map;
  }

  /** XStream's map, where its keys are no text or the schema asks for a list. */
  #pairs(entries: readonly Entry[], place: Place): JsonValue[] {
    const pairs = this.#start<JsonValue[]>([]);
    const shape = place.asList.item().shapes("object")[0] as Place;
    for (const [index, entry] of entries.entries()) {
      this.#at(index, () => {
        const pair = this.#start<JsonObject>({});
        for (const key of ["key", "value"] as const)
          this.#set(pair, key, () => this.#part(entry[key], shape.field(key)));
        return pairs.push(pair);
      });
    }
    return pairs;
  }

  #part(part: Entry["value"], place: Place): JsonValue | undefined {
    if (typeof part !== "object") return part === undefined ? null : this.#text(part, place);
    return this.#value(part, place, this.#marks.style === "xstream" ? part : undefined);
  }

  #keyText(key: Entry["key"]): string | undefined {
    const element = typeof key === "object" ? this.#marks.follow(key) : undefined;
    if (!element) return typeof key === "string" ? key : undefined;
    const isPlain = element.children.length === 0 && this.#marks.dataAttributes(element).length === 0;
    return isPlain && !this.#marks.isNil(element, true) ? element.texts[0] : undefined;
  }

  /** Text and elements in their order. */
  #mixed(element: Element): JsonValue[] {
    const parts = this.#start<JsonValue[]>([]);
    const home = homeOf(element);
    for (const [index, text] of element.texts.entries()) {
      this.#budget.take(VALUE_BYTES + textBytes(text));
      if (text !== "") parts.push(text);
      const child = element.children[index];
      if (!child) break;
      const name = unescapeName(child.local, this.#marks.style);
      this.#at(parts.length, () => {
        const part = this.#start<JsonObject>({});
        this.#set(part, child.uri === home ? name : qualified(child.uri, name), () => this.#value(child, NOWHERE));
        return parts.push(part);
      });
    }
    return parts;
  }

  #attribute(text: string, place: Place): JsonValue | undefined {
    return place.asks("array") && !place.allowsScalar ? this.#words(text, / +/, place) : this.#text(text, place);
  }

  #words(text: string, separator: string | RegExp, place: Place): JsonValue[] {
    const list = this.#start<JsonValue[]>([]);
    this.#budget.take(text.length * VALUE_BYTES);
    for (const [index, word] of (isBlank(text) ? [] : text.trim().split(separator)).entries())
      list.push(this.#at(index, () => this.#text(word, place.asList.item(index))) ?? null);
    return list;
  }

  #text(text: string, place: Place, type?: Name): JsonValue | undefined {
    this.#budget.take(textBytes(text));
    return readText(text, place, scalarKindOf(type?.local), this.#reading);
  }

  #start<Container>(container: Container): Container {
    const { limits } = this.#context;
    if (this.#path.length >= limits.depth) throw limitExceeded("The nesting depth", "depth", limits);
    this.#budget.takeObjects(1);
    return container;
  }

  #set(object: JsonObject, key: string, read: () => JsonValue | undefined): void {
    this.#budget.takeKey(object, key);
    this.#budget.take(VALUE_BYTES + key.length * CHAR_BYTES);
    const value = this.#at(key, read);
    if (value !== undefined) setOwn(object, key, value);
  }

  #at<Result>(key: string | number, read: () => Result): Result {
    this.#path.push(key);
    try {
      return read();
    } finally {
      this.#path.pop();
    }
  }

  #fault(element: Element, what: string, remedy: string): FaultError {
    const path = shorten(formatPointer(this.#path), 500);
    const subject = path ? `The XML element for ${path}` : "The XML root";
    return faultAt(this.#marks.document.source, element.start, `${subject} ${what}`, { path, remedy });
  }
}
