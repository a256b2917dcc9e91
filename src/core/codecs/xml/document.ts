import { SaxesParser } from "saxes";
import { type FaultDetails, FaultError } from "../../../base/fault.ts";
import { type Limits, limitExceeded } from "../../../base/limits.ts";
import { currentBudget } from "../../json/budget.ts";
import { shorten } from "../../json/stringify.ts";
import { isWritableText } from "../binary/values.ts";

export interface Name {
  readonly uri: string;
  readonly prefix: string;
  readonly local: string;
}

export interface Attribute extends Name {
  readonly value: string;
}

export interface Element extends Name {
  readonly parent: Element | undefined;
  /** Without the declarations of namespaces. */
  readonly attributes: readonly Attribute[];
  readonly declarations: readonly (readonly [prefix: string, uri: string])[];
  readonly children: Element[];
  /** What stands before each child, and after the last. */
  readonly texts: string[];
  /** Offsets in the source. */
  readonly start: number;
  end: number;
}

export interface XmlDocument {
  readonly source: string;
  readonly root: Element;
  /** In the order in which they start. */
  readonly elements: readonly Element[];
  readonly declaration: { version?: string; encoding?: string; standalone?: string } | undefined;
}

export const XML_NAMESPACE = "http://www.w3.org/XML/1998/namespace";
const XMLNS_NAMESPACE = "http://www.w3.org/2000/xmlns/";
const ELEMENT_BYTES = 640;
const ATTRIBUTE_BYTES = 512;
const TEXT_BYTES = 64;
/** saxes adds to a string at each of these, which V8 keeps as a node of a rope. */
const PIECES = /[&\r\t\n\]?-]/g;
const PIECE_BYTES = 64;
/** A level of data can take an entry, a value and a wrapper. */
const ELEMENTS_PER_LEVEL = 3;
const NONE: readonly never[] = [];

/** Comments and processing instructions are left out. Throws a FaultError. */
export function parseDocument(text: string, limits: Limits): XmlDocument {
  const budget = currentBudget(limits);
  const skipped = text.search(/[^ \t\r\n]|$/);
  const parser = new SaxesParser({ xmlns: true, position: false });
  const offset = (): number => skipped + parser.position;
  const elements: Element[] = [];
  let declaration: XmlDocument["declaration"];
  let open: Element | undefined;
  let depth = 0;
  const checkPairs = (piece: string): void => {
    if (!isWritableText(piece)) parser.fail("character entity for half of a surrogate pair");
  };
  const addText = (piece: string): void => {
    checkPairs(piece);
    budget.take(TEXT_BYTES);
    if (open) open.texts[open.children.length] += piece;
  };
  // .NET and XStream write control characters as references such as &#x1;, and JAXB the two halves of a surrogate pair.
  Object.defineProperty(parser, "isChar", { get: () => (code: number) => code <= 0x10ffff, set: () => {} });
  parser.on("error", ({ message }) => {
    const reason = message.replace(/(?<=tag|name|attribute|prefix): .*|\.$/s, "");
    throw faultAt(text, offset() - 1, `The XML is not well-formed: ${shorten(reason, 200)}`, {
      expected: "well-formed XML",
      remedy: reason.includes("entity")
        ? "Have the producer write the character itself or its number, and & as &amp;. No entities are defined."
        : "Check that the body is whole, and have the producer write it with an XML library.",
    });
  });
  parser.on("doctype", () => {
    throw faultAt(text, text.indexOf("<!DOCTYPE"), "The XML has a DOCTYPE, which is not read", {
      expected: "XML with no DOCTYPE",
      remedy: "Have the producer leave it out. Entities are never expanded, and nothing is fetched.",
    });
  });
  parser.on("xmldecl", ({ version, encoding, standalone }) => {
    declaration = { version, encoding, standalone };
  });
  parser.on("attribute", ({ value }) => {
    budget.take(ATTRIBUTE_BYTES);
    checkPairs(value);
  });
  parser.on("opentag", ({ uri, prefix, local, attributes, ns }) => {
    if (++depth > (limits.depth + 1) * ELEMENTS_PER_LEVEL) throw limitExceeded("The nesting depth", "depth", limits);
    budget.take(ELEMENT_BYTES);
    const all = Object.values(attributes);
    const element: Element = {
      uri,
      prefix,
      local,
      parent: open,
      attributes: all.length === 0 ? NONE : all.filter((each) => each.uri !== XMLNS_NAMESPACE),
      declarations: all.length === 0 ? NONE : Object.entries(ns),
      children: [],
      texts: [""],
      start: text.lastIndexOf("<", offset() - 1),
      end: 0,
    };
    open?.children.push(element);
    open?.texts.push("");
    elements.push(element);
    open = element;
  });
  parser.on("closetag", () => {
    (open as Element).end = offset();
    open = open?.parent;
    depth--;
  });
  parser.on("text", addText);
  parser.on("cdata", addText);
  PIECES.lastIndex = 0;
  let pieces = 0;
  while (PIECES.test(text)) pieces++;
  budget.take(pieces * PIECE_BYTES);
  parser.write(text.slice(skipped)).close();
  return { source: text, root: elements[0] as Element, elements, declaration };
}

export function faultAt(source: string, offset: number, what: string, details: FaultDetails): FaultError {
  let [line, lineStart] = [1, 0];
  for (let at = source.indexOf("\n"); at >= 0 && at < offset; at = source.indexOf("\n", at + 1)) {
    line++;
    lineStart = at + 1;
  }
  const column = Math.max(offset, 0) - lineStart + 1;
  return new FaultError("UNDECODABLE", `${what}, at line ${line}, column ${column}`, details);
}

export function isBlank(text: string): boolean {
  return !/[^ \t\r\n]/.test(text);
}

export function hasText({ texts }: Element): boolean {
  return !texts.every(isBlank);
}

export function attributeOf({ attributes }: Element, uri: string, local: string): string | undefined {
  return attributes.find((each) => each.local === local && each.uri === uri)?.value;
}

const scopes = new WeakMap<Element, ReadonlyMap<string, string>>();

export function namespaceOf(prefix: string, element: Element): string | undefined {
  for (let at: Element | undefined = element; at; at = at.parent) {
    if (at.declarations.length === 0) continue;
    if (!scopes.has(at)) scopes.set(at, new Map(at.declarations));
    const uri = scopes.get(at)?.get(prefix);
    if (uri !== undefined) return uri;
  }
  return undefined;
}
