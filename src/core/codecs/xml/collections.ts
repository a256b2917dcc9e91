import { attributeOf, type Element, hasText, type Name } from "./document.ts";
import type { Marks } from "./marks.ts";
import { ARRAYS, unescapeName } from "./names.ts";
import type { Place } from "./place.ts";
import { scalarKindOf } from "./scalars.ts";

// How each serializer lays out lists and maps.

export interface Entry {
  readonly element: Element;
  /** Text where it is an attribute, and undefined where a null is left out. */
  readonly key: Element | string | undefined;
  readonly value: Element | string | undefined;
}

const XSTREAM_LIST =
  /^(?:(?:linked-|empty-|singleton-)?list|(?:linked-hash-|tree-|sorted-|enum-|empty-|singleton-)?set|vector|.+-array)$/;
const XSTREAM_MAP = /^(?:(?:linked-hash-|concurrent-hash-|tree-|enum-|empty-|singleton-)?map|hashtable|properties)$/;
const JDK_VIEW = /^java\.util\.(?:Arrays_-ArrayList|Collections_-(?:Unmodifiable|Synchronized|Checked)\w+)$/;
const JDK_IMMUTABLE = "java.util.CollSer";
const DOT_NET_ENTRY = /^(?:NServiceBus\.)?KeyValue(?:Pair)?Of/;

/** What a type's name says, for a value that the schema does not type. */
export function collectionKindOf(type: string | undefined): "list" | "map" | undefined {
  if (type === undefined || type === "byte-array" || type === "char-array") return undefined;
  if (XSTREAM_MAP.test(type) || type.startsWith("ArrayOfKeyValue")) return "map";
  if (XSTREAM_LIST.test(type) || type.startsWith("ArrayOf")) return "list";
  if (!/^(?:java\.util|com\.google\.common\.collect)\./.test(type)) return undefined;
  return /Map\d*N?$/.test(type) ? "map" : /(?:List|Set|Collection)\d*N?$/.test(type) ? "list" : undefined;
}

/** XStream writes the fields of views such as `unmodifiableList`. This is the one with the content. */
export function contentOfView(element: Element, type: string | undefined): Element | undefined {
  return JDK_VIEW.test(type ?? "") ? element.children.find(({ local }) => /^[acm]$/.test(local)) : undefined;
}

/** The children that are items or entries. `List.of` and `Map.of` have theirs after a tag and a count. */
export function itemsOf(element: Element, marks: Marks): readonly Element[] {
  const { children } = element;
  if (marks.style !== "xstream") return children;
  if (isImmutable(element)) return (children[0] as Element).children.slice(2);
  return children[0]?.local === "no-comparator" ? children.slice(1) : children;
}

export function isImmutable({ children }: Element): boolean {
  return children.length === 1 && children[0]?.local === JDK_IMMUTABLE;
}

/** Undefined unless the element has entries and nothing else. */
export function entriesOf(element: Element, place: Place, marks: Marks): Entry[] | undefined {
  const items = itemsOf(element, marks);
  if (isImmutable(element)) {
    const isMap = element.children[0]?.children[0]?.children[0]?.texts[0] === "3";
    if (!isMap || items.length % 2 !== 0) return undefined;
    return items.flatMap((key, at) => (at % 2 === 0 ? { element: key, key, value: items[at + 1] } : []));
  }
  if (items.length === 0 || hasText(element) || marks.dataAttributes(element).length > 0) return undefined;
  const entries: Entry[] = [];
  for (const item of items) {
    const entry = hasText(item) || place.fields.has(item.local) ? undefined : entryOf(item, place, marks);
    if (!entry) return undefined;
    entries.push(entry);
  }
  return entries;
}

function entryOf(element: Element, place: Place, marks: Marks): Entry | undefined {
  const { local, children } = element;
  const attributes = marks.dataAttributes(element).length;
  if (marks.style === "xstream" && local === "property" && children.length === 0 && attributes === 2) {
    const [key, value] = [attributeOf(element, "", "name"), attributeOf(element, "", "value")];
    return key === undefined || value === undefined ? undefined : { element, key, value };
  }
  const isEntry = local === "entry" || local === place.hint.entry || DOT_NET_ENTRY.test(local);
  if (attributes > 0 || !(isEntry || (place.isMap && marks.style === "datacontract"))) return undefined;
  if (marks.style === "xstream")
    return children.length === 2 ? { element, key: children[0], value: children[1] } : undefined;
  const [key, value] = [/^[Kk]ey$/, /^[Vv]alue$/].map((name) => children.find((child) => name.test(child.local)));
  return key && children.length === (value ? 2 : 1) ? { element, key, value } : undefined;
}

/** Whether the children are items by their names alone. XStream's aliases `date` and `url` are left out: fields have such names. */
export function showsItems(element: Element, marks: Marks): boolean {
  const isClass = ({ local }: Element): boolean =>
    /\.|^(?:string|int|long|short|byte|char|double|float|boolean|null|big-decimal|big-int)$/.test(local);
  const isItem = marks.style === "xstream" ? isClass : ({ uri }: Element) => uri === ARRAYS;
  return isImmutable(element) || (element.children.length > 0 && itemsOf(element, marks).every(isItem));
}

/**
 * For a list that has one element: whether that stands around the items, or is the only item.
 * Undefined when it could be either. `isType` says whether a child is named after a registered type.
 */
export function isWrapper(
  element: Element,
  list: Place,
  marks: Marks,
  isType: (child: Element) => boolean,
): boolean | undefined {
  const { wrapped, name } = list.hint;
  if (wrapped !== undefined) return wrapped;
  const item = list.asList.item();
  const local = unescapeName(element.local, marks.style);
  if (item.hint.name === local && name !== local && !element.children.some((child) => child.local === element.local)) {
    return element.children.length === 0 && marks.style !== "plain" && marks.style !== "jaxb" && !hasText(element);
  }
  const type = marks.typeOf(element)?.local;
  if (collectionKindOf(type) === "list" || isImmutable(element)) return true;
  if (marks.style === "datacontract" || marks.style === "nservicebus") return true;
  if (hasText(element) || type !== undefined) return false;
  const { children } = element;
  const hasAttributes = marks.dataAttributes(element).length > 0;
  if (children.length === 0) return !hasAttributes;
  if (item.guide.isTyped && !item.asks("object")) return true;
  if (hasAttributes) return false;

  const shapes = item.shapes("object");
  const fieldsNamed = ({ local: each }: Name): Place[] =>
    shapes.flatMap((shape) => shape.keysNamed(unescapeName(each, marks.style)).map((key) => shape.field(key)));
  const first = children[0] as Element;
  const holdsValue = (child: Element): boolean =>
    child.children.length === 0 && hasText(child) && marks.dataAttributes(child).length === 0;
  if (item.asks("object") && !item.allowsScalar && children.some(holdsValue)) return false;
  const isAlike = children.every((child) => child.local === first.local && child.uri === first.uri);
  if (!children.some((child) => fieldsNamed(child).length > 0)) {
    if (marks.style === "xstream" || children.every((child) => isType(child) || scalarKindOf(child.local))) return true;
    // They are items, or a field of the only item that the schema does not mention.
    const parts = children.flatMap((child) => [...child.children, ...marks.dataAttributes(child)]);
    const isUnclear =
      parts.length > 0 &&
      shapes.some(({ fields }) => fields.size > 0) &&
      !parts.some((part) => fieldsNamed(part).length > 0);
    const isNamed =
      item.hint.name === unescapeName(first.local, marks.style) || children.some((child) => marks.typeOf(child));
    if (!isAlike) return parts.some((part) => fieldsNamed(part).length > 0) || undefined;
    return isUnclear && !isNamed ? undefined : true;
  }
  if (!isAlike) return false;
  // The children have the name of a field of the item, so their own children have to tell.
  const fields = fieldsNamed(first).flatMap((field) => (field.asks("array") ? [field, field.asList.item()] : field));
  const inner = children.flatMap((child) => child.children);
  if (inner.length === 0 || !inner.some((child) => fieldsNamed(child).length > 0)) return false;
  const fitsField = inner.some(({ local: each }) =>
    fields.some((field) => field.shapes("object").some((shape) => shape.keysNamed(each).length > 0)),
  );
  return fitsField ? undefined : true;
}
