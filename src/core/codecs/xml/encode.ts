import { FaultError } from "../../../base/fault.ts";
import { DEFAULT_LIMITS } from "../../../base/limits.ts";
import { currentBudget, OverBudget } from "../../json/budget.ts";
import { formatPointer, parsePointer } from "../../json/pointer.ts";
import { equalJson, getOwn, isJsonObject, type JsonValue } from "../../json/value.ts";
import type { TypeVersion } from "../../registry/registry.ts";
import { Unwritable } from "../binary/values.ts";
import type { DecodeContext, Placement, SentBody } from "../codec.ts";
import {
  attributeOf,
  type Element,
  hasText,
  type Name,
  parseDocument,
  XML_NAMESPACE,
  type XmlDocument,
} from "./document.ts";
import { envelopeAround } from "./envelope.ts";
import { Form } from "./form.ts";
import { locate } from "./locate.ts";
import { Marks } from "./marks.ts";
import { escapeName, typeNameOf, unescapeName, XSD, XSI, xmlNameOf } from "./names.ts";
import { messageElements } from "./nservicebus.ts";
import { layoutOf, NOWHERE, placeOf } from "./place.ts";
import { CONTROL, type Node, print } from "./print.ts";
import { Reader, TAG_KEY } from "./reader.ts";
import { withPrefixes, withSpace } from "./restore.ts";
import { declaredRoot, defaultRootName, marksFor, styleOf } from "./root.ts";
import type { Style } from "./settings.ts";
import { charsetOf, isLegacy, textOf } from "./text.ts";
import { Writer } from "./writer.ts";

const LAYOUT_REMEDY =
  'Give the field one type in the schema, or say how it is laid out in "xml" of the schema or of type.json.';

/** XML has many ways to say one thing and none to say others, so what is written is read back and compared. */
export function encode(data: JsonValue, version: TypeVersion, sent?: SentBody, placement?: Placement): Buffer {
  const write = (): string => {
    if (!sent) return byLayout(data, version);
    const path = sent.context.options?.tag?.payloadPath;
    return path && placement && placement.payload !== data
      ? inEnvelope(data, placement.payload, parsePointer(path), version, sent)
      : asSent(data, version, sent);
  };
  try {
    return currentBudget().briefly(() => Buffer.from(write()));
  } catch (thrown) {
    throw Unwritable.toFault("XML", thrown);
  }
}

function byLayout(data: JsonValue, version: TypeVersion): string {
  const { style = "plain", order } = layoutOf(version);
  const writer = new Writer({ style, order });
  const root = writer.element(data, placeOf(version), rootName(data, version, style), undefined);
  const declarations: Node["declarations"] =
    style === "xstream"
      ? []
      : style === "datacontract"
        ? [["i", XSI]]
        : [
            ["xsi", XSI],
            ["xsd", XSD],
          ];
  const text = `<?xml version="1.0" encoding="UTF-8"?>${print({ ...root, declarations }, false)}`;
  checkReadBack(text, data, version, style, writer, { limits: currentBudget(DEFAULT_LIMITS).limits });
  return text;
}

function rootName(data: JsonValue, version: TypeVersion, style: Style): Name {
  const { type } = version;
  const { name, namespace, prefix = "" } = declaredRoot(version);
  if (type.generic && Array.isArray(data)) {
    const item = rootName(null, type.generic.base.versions[version.index] ?? type.generic.base.newest, style);
    return {
      ...item,
      local: style === "xstream" ? "list" : `ArrayOf${item.local.slice(item.local.lastIndexOf(".") + 1)}`,
    };
  }
  const own = xmlNameOf(type.name, style);
  const local = name ?? (namespace === undefined ? undefined : defaultRootName(version));
  return { uri: namespace ?? own.uri, prefix, local: local === undefined ? own.local : escapeName(local, style) };
}

/** `data` in the place and the form of `element`. */
function rewritten(
  data: JsonValue,
  version: TypeVersion,
  element: Element,
  marks: Marks,
  { context: { registry }, source = version }: SentBody,
): { written: Node; writer: Writer } {
  const { document, style } = marks;
  const hasControls = document.elements.some(
    ({ texts, attributes }) =>
      texts.some((text) => CONTROL.test(text)) || attributes.some(({ value }) => CONTROL.test(value)),
  );
  const writer = new Writer({ style, order: layoutOf(version).order, sent: { registry, hasControls } });
  const form = new Form([element], placeOf(source), { marks, registry });
  const node = withPrefixes(writer.element(data, placeOf(version), element, form), document.elements);
  const hasSpace = document.elements.some((each) => attributeOf(each, XML_NAMESPACE, "space") !== undefined);
  return { written: hasSpace ? withSpace(node, element) : node, writer };
}

/** For `tag.payloadPath`. A payload that was text, such as JSON, is in `data` as text. */
function inEnvelope(
  data: JsonValue,
  payload: JsonValue,
  keys: readonly string[],
  version: TypeVersion,
  sent: SentBody,
): string {
  const { body, context, source = version } = sent;
  const document = parseDocument(textOf(body, context), context.limits);
  const marks = new Marks(document, styleOf(document, body.message));
  const root = messageElements(marks)[0] as Element;
  const texts = [new Reader(marks, context).read(root, NOWHERE), data] as const;
  const element = locate(root, keys, NOWHERE, marks)?.node;
  if (!element || !("children" in element) || (element.children.length === 0 && hasText(element)))
    return printedLike(envelopeAround(root, marks, texts, undefined), document, body);
  const own = marksFor(document, body.message, source);
  const { written, writer } = rewritten(payload, version, element, own, sent);
  const node = { ...written, declarations: [...new Map([...element.declarations, ...(written.declarations ?? [])])] };
  const text = printedLike(envelopeAround(root, marks, texts, { element, node }), document, body);
  checkReadBack(text, payload, version, own.style, writer, context, keys);
  return text;
}

function asSent(data: JsonValue, version: TypeVersion, sent: SentBody): string {
  const { body, context, rename, source = version } = sent;
  const document = parseDocument(textOf(body, context), context.limits);
  const marks = marksFor(document, body.message, source);
  const { style } = marks;
  const { registry } = context;
  const element = messageElements(marks)[0] as Element;
  const { written, writer } = rewritten(data, version, element, marks, sent);

  const sentName = typeNameOf(element, style, registry);
  const byAlias = rename(sentName) === sentName ? element : xmlNameOf(rename(sentName), style, element);
  const { name, namespace } = declaredRoot(version);
  const before = declaredRoot(source);
  const local =
    name !== undefined && before.name === unescapeName(element.local, style) ? escapeName(name, style) : byAlias.local;
  const uri = namespace !== undefined && before.namespace === element.uri ? namespace : byAlias.uri;

  const schemaHints = element.attributes.filter((each) => each.uri === XSI && /chemaLocation$/.test(each.local));
  const attributes = [
    ...written.attributes,
    ...(uri === element.uri ? schemaHints : []).map((each) => ({ name: each, value: each.value })),
  ];
  const own: Node = {
    ...written,
    name: { uri: element.uri, prefix: element.prefix, local },
    attributes,
    declarations: [...new Map([...element.declarations, ...(written.declarations ?? [])])],
  };
  const outer =
    element === document.root
      ? own
      : { name: document.root, attributes: [], children: [own], declarations: document.root.declarations };
  const declarations = outer.declarations?.map(
    ([prefix, each]) => [prefix, /^baseType\d*$/.test(prefix) ? rename(each) : each] as const,
  );
  const root = uri === element.uri ? { ...outer, declarations } : moved({ ...outer, declarations }, element.uri, uri);
  const text = printedLike(root, document, body);
  checkReadBack(text, data, version, style, writer, context);
  return text;
}

/** The result is put into the charset that the body was read by. Where only its declaration named that, it stays ASCII. */
function printedLike(root: Node, document: XmlDocument, body: SentBody["body"]): string {
  const charset = charsetOf(body);
  const { version = "1.0", encoding, standalone } = document.declaration ?? {};
  const printed = print(root, isLegacy(charset ?? encoding));
  const isTrue = isLegacy(encoding)
    ? isLegacy(charset) || !/[^\0-\x7f]/.test(printed)
    : /^utf-?8$/i.test(encoding ?? "") || /^utf-?(?:16|32)/i.test(charset ?? "");
  const stated = encoding === undefined ? "" : ` encoding="${isTrue ? encoding : "utf-8"}"`;
  const declaration = document.declaration
    ? `<?xml version="${version}"${stated}${standalone ? ` standalone="${standalone}"` : ""}?>`
    : "";
  return declaration + printed;
}

/** For a version that has a namespace of its own. */
function moved({ name, attributes, children, declarations }: Node, from: string, to: string): Node {
  const at = (each: Name): Name => (each.uri === from ? { uri: to, prefix: each.prefix, local: each.local } : each);
  return {
    name: at(name),
    attributes: attributes.map((each) => ({
      name: from === "" ? each.name : at(each.name),
      value: typeof each.value === "string" ? each.value : at(each.value),
    })),
    children: children.map((child) => (typeof child === "string" ? child : moved(child, from, to))),
    declarations: declarations?.map(([prefix, uri]) => [prefix, uri === from ? to : uri]),
  };
}

function checkReadBack(
  text: string,
  data: JsonValue,
  version: TypeVersion,
  style: Style,
  { unchecked }: Writer,
  context: DecodeContext,
  payloadKeys: readonly string[] = [],
): void {
  let read: JsonValue;
  try {
    const marks = new Marks(parseDocument(text, context.limits), style, true);
    const [element = marks.document.root, ...others] = messageElements(marks);
    const root = others.length === 0 ? element : marks.document.root;
    const payload = locate(root, payloadKeys, NOWHERE, marks)?.node ?? root;
    read = new Reader(marks, context).read(payload as Element, placeOf(version));
  } catch (thrown) {
    if (!(thrown instanceof FaultError) || thrown instanceof OverBudget || thrown.fault.code === "LIMIT_EXCEEDED")
      throw thrown;
    const { path, remedy = LAYOUT_REMEDY, message } = thrown.fault;
    throw new FaultError("PUBLISH_FAILED", `The message would not read back from XML. ${message}`, { path, remedy });
  }
  compare(data, read, [], unchecked);
}

/** A null or an empty list is left out only on purpose, where the layout has no form for it. */
function compare(data: JsonValue, read: JsonValue | undefined, path: string[], unchecked: ReadonlySet<string>): void {
  if (unchecked.size > 0 && unchecked.has(formatPointer(path))) return;
  const isAlike = Array.isArray(data)
    ? Array.isArray(read) && read.length === data.length
    : isJsonObject(data) && isJsonObject(read);
  if (!isAlike) {
    if (equalJson(data, read) || (read === undefined && (data === null || equalJson(data, [])))) return;
    throw new Unwritable(data, "a value that reads back as it is", LAYOUT_REMEDY);
  }
  for (const [key, member] of Object.entries(data as object)) {
    if (key === TAG_KEY && typeof member === "string") continue;
    path.push(key);
    try {
      compare(member, getOwn(read as Record<string, JsonValue>, key), path, unchecked);
    } catch (thrown) {
      throw Unwritable.under(key, thrown);
    }
    path.pop();
  }
}
