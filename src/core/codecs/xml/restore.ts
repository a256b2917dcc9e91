import { Unwritable } from "../binary/values.ts";
import { attributeOf, type Element, isBlank, type Name, namespaceOf, XML_NAMESPACE } from "./document.ts";
import { groupBy } from "./marks.ts";
import type { Node } from "./print.ts";

// What is no data and yet has a meaning, put back into what the writer made.

const PREFIX = /(?<![\w.-])([A-Za-z_][\w.-]*):(?=[^\s/])/g;
const SPACE = { uri: XML_NAMESPACE, prefix: "xml", local: "space" };

/** A text such as `q:a` keeps the namespace that its prefix had, wherever it has gone. Throws an Unwritable. */
export function withPrefixes(root: Node, sent: readonly Element[]): Node {
  /** Null for a prefix that had several meanings in that text. */
  const bindings = new Map<string, Map<string, string | null>>();
  for (const element of sent) {
    const values = element.attributes.flatMap(({ local, uri, value }) => (uri && local === "type" ? [] : value));
    for (const text of [...element.texts, ...values]) {
      for (const [, prefix = ""] of text.includes(":") ? text.matchAll(PREFIX) : []) {
        const uri = namespaceOf(prefix, element);
        if (uri === undefined) continue;
        const known = bindings.get(text) ?? new Map<string, string | null>();
        bindings.set(text, known.set(prefix, known.has(prefix) && known.get(prefix) !== uri ? null : uri));
      }
    }
  }
  const bound = (node: Node): Node => {
    const declarations = new Map(node.declarations);
    for (const text of [...node.children, ...node.attributes.map(({ value }) => value)]) {
      for (const [prefix, uri] of (typeof text === "string" && bindings.get(text)) || []) {
        if (uri === null) {
          const remedy =
            "Have the producer give each namespace its own prefix, or give the destination another output.";
          throw new Unwritable(null, "texts whose prefix stands for one namespace", remedy);
        }
        declarations.set(prefix, uri);
      }
    }
    const children = node.children.map((child) => (typeof child === "string" ? child : bound(child)));
    return { ...node, children, declarations: [...declarations] };
  };
  return bindings.size === 0 ? root : bound(root);
}

/** With the `xml:space` of `sent` and of what is in it, and the white space between elements that this preserves. */
export function withSpace(node: Node, sent: Element, isInherited = false): Node {
  const space = attributeOf(sent, XML_NAMESPACE, "space");
  const isPreserved = space === undefined ? isInherited : space === "preserve";
  const isStated = node.attributes.some(({ name }) => name.uri === XML_NAMESPACE && name.local === "space");
  const nodes = node.children.filter((child) => typeof child !== "string");
  const keepsGaps =
    isPreserved && nodes.length > 0 && nodes.length === node.children.length && sent.texts.every(isBlank);
  const places = placesOf(nodes, sent.children);
  const children = node.children.flatMap((child) => {
    const at = typeof child === "string" ? undefined : places.get(child);
    if (at === undefined) return [child];
    const own = withSpace(child as Node, sent.children[at] as Element, isPreserved);
    return keepsGaps ? [sent.texts[at] as string, own] : [own];
  });
  return {
    ...node,
    attributes: space === undefined || isStated ? node.attributes : [...node.attributes, { name: SPACE, value: space }],
    children: keepsGaps ? [...children, sent.texts.at(-1) as string] : children,
  };
}

/** The index of the element that each node was: by its name and text, by its text alone, or else by its name and turn. */
function placesOf(nodes: readonly Node[], sent: readonly Element[]): Map<Node, number> {
  const nameOf = ({ uri, local }: Name): string => `${local} ${uri} `;
  const textOf = (each: Node | Element | string): string => {
    if (typeof each === "string") return each.trim();
    if (!("texts" in each)) return each.children.map(textOf).join("");
    return each.texts.map((text, at) => text.trim() + textOf(each.children[at] ?? "")).join("");
  };
  const places = new Map<Node, number>();
  const free = new Set(sent.keys());
  const keys: ((name: Name, each: Node | Element) => string)[] = [
    (name, each) => nameOf(name) + textOf(each),
    (name, each) => textOf(each) || nameOf(name),
    nameOf,
  ];
  for (const keyOf of keys) {
    const groups = groupBy([...free].reverse(), (at) => keyOf(sent[at] as Element, sent[at] as Element));
    for (const node of nodes) {
      const at = places.has(node) ? undefined : groups.get(keyOf(node.name, node))?.pop();
      if (at !== undefined && free.delete(at)) places.set(node, at);
    }
  }
  return places;
}
