import {
  type Attribute,
  attributeOf,
  type Element,
  hasText,
  type Name,
  namespaceOf,
  XML_NAMESPACE,
  type XmlDocument,
} from "./document.ts";
import { SERIALIZATION, XSI } from "./names.ts";
import type { Style } from "./settings.ts";

const XSI_MARKS = new Set(["nil", "type", "schemaLocation", "noNamespaceSchemaLocation"]);
const XSTREAM_MARKS = new Set(["class", "resolves-to", "enum-type"]);
/** XStream gives these no id. */
const STRUCTURAL = /^(?:entry|default|java\.util\.CollSer)$/;

/** Reads the attributes that a serializer adds for its own use: nulls, types and references. */
export class Marks {
  readonly document: XmlDocument;
  readonly style: Style;
  /** Set when XStream has numbered the objects. */
  readonly #hasIds: boolean;
  #byId: Map<string, Element | undefined> | undefined;
  readonly #byName = new Map<Element, Map<string, Element[]>>();

  /** `isIdData` says that the schema expects an attribute `id` on the root, where a lone `id="1"` could be either. */
  constructor(document: XmlDocument, style: Style, isIdData = false) {
    this.document = document;
    this.style = style;
    this.#hasIds = style === "xstream" && isNumbered(document, isIdData);
  }

  dataAttributes(element: Element): readonly Attribute[] {
    const { attributes } = element;
    return attributes.length === 0 ? attributes : attributes.filter((each) => !this.#isMark(each, element));
  }

  isNil(element: Element, isItem = false): boolean {
    if (this.style === "xstream") return this.typeOf(element, isItem)?.local === "null";
    return /^\s*(?:true|1)\s*$/.test(attributeOf(element, XSI, "nil") ?? "");
  }

  /** From `xsi:type` or `class`. XStream names an item after its class. */
  typeOf(element: Element, isItem = false): Name | undefined {
    if (this.style === "xstream") {
      const local = attributeOf(element, "", "class")?.replaceAll("_", "__") ?? (isItem ? element.local : undefined);
      return local === undefined ? undefined : { uri: "", prefix: "", local: local.replaceAll("$", "_-") };
    }
    const name = attributeOf(element, XSI, "type")?.trim();
    if (name === undefined) return undefined;
    const colon = name.indexOf(":");
    const prefix = name.slice(0, Math.max(colon, 0));
    return { uri: namespaceOf(prefix, element) ?? "", prefix, local: name.slice(colon + 1) };
  }

  /** The element that holds the value: this one, or the one it refers to. Undefined when there is no such element. */
  follow(element: Element): Element | undefined {
    const reference = this.#referenceIn(element);
    if (reference === undefined) return element;
    const target =
      this.style !== "xstream" || this.#hasIds ? this.#withId(reference) : this.#atPath(reference, element);
    return target && this.#referenceIn(target) === undefined ? target : undefined;
  }

  #isMark({ uri, local, value }: Attribute, element: Element): boolean {
    if (uri === XSI) return XSI_MARKS.has(local);
    if (uri === XML_NAMESPACE) return local === "space";
    if (uri !== "" || this.style !== "xstream") return uri === SERIALIZATION;
    if (local === "reference") return this.#referenceIn(element) === value;
    return local === "id" ? this.#hasIds : XSTREAM_MARKS.has(local);
  }

  #referenceIn(element: Element): string | undefined {
    if (element.attributes.length === 0 || element.children.length > 0 || hasText(element)) return undefined;
    if (this.style !== "xstream") return attributeOf(element, SERIALIZATION, "Ref");
    const reference = attributeOf(element, "", "reference");
    return reference !== undefined && (this.#hasIds || /^\.\.(?:\/|$)|^\//.test(reference)) ? reference : undefined;
  }

  /** An id that two elements have names neither. */
  #withId(id: string): Element | undefined {
    if (!this.#byId) {
      this.#byId = new Map();
      for (const element of this.document.elements) {
        const own = this.#hasIds ? attributeOf(element, "", "id") : attributeOf(element, SERIALIZATION, "Id");
        if (own !== undefined) this.#byId.set(own, this.#byId.has(own) ? undefined : element);
      }
    }
    return this.#byId.get(id);
  }

  #atPath(path: string, from: Element): Element | undefined {
    const { root } = this.document;
    const steps = path.split("/");
    const isAbsolute = steps[0] === "";
    if (isAbsolute && steps[1]?.replace(/\[1\]$/, "") !== root.local) return undefined;
    let at: Element | undefined = isAbsolute ? root : from;
    for (const step of steps.slice(isAbsolute ? 2 : 0)) {
      const [, name = "", position = "1"] = /^([^[]*)(?:\[(\d+)\])?$/.exec(step) ?? [];
      at = at && (step === ".." ? at.parent : this.#childrenOf(at).get(name)?.[Number(position) - 1]);
    }
    return at;
  }

  #childrenOf(element: Element): Map<string, Element[]> {
    let children = this.#byName.get(element);
    if (!children) {
      children = groupBy(element.children, ({ local }) => local);
      this.#byName.set(element, children);
    }
    return children;
  }
}

function isNumbered({ elements }: XmlDocument, isIdData: boolean): boolean {
  let count = 0;
  for (const element of elements) {
    const id = attributeOf(element, "", "id");
    const needsOne = !element.parent || (element.children.length > 0 && !STRUCTURAL.test(element.local));
    if (id === undefined ? needsOne : id !== String(++count)) return false;
  }
  return count > 1 || !isIdData;
}

export function groupBy<Item, Key>(items: Iterable<Item>, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return groups;
}
