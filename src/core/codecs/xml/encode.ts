import { FaultError } from "../../../base/fault.ts";
import { DEFAULT_LIMITS } from "../../../base/limits.ts";
import { currentBudget, OverBudget } from "../../json/budget.ts";
import { formatPointer } from "../../json/pointer.ts";
import { equalJson, getOwn, isJsonObject, type JsonValue } from "../../json/value.ts";
import type { TypeVersion } from "../../registry/registry.ts";
import { Unwritable } from "../binary/values.ts";
import type { DecodeContext, SentBody } from "../codec.ts";
import { type Element, type Name, parseDocument } from "./document.ts";
import { Form } from "./form.ts";
import { Marks } from "./marks.ts";
import { escapeName, typeNameOf, unescapeName, XSD, XSI, xmlNameOf } from "./names.ts";
import { messageElements } from "./nservicebus.ts";
import { layoutOf, placeOf } from "./place.ts";
import { CONTROL, type Node, print } from "./print.ts";
import { Reader, TAG_KEY } from "./reader.ts";
import { declaredRoot, defaultRootName, marksFor } from "./root.ts";
import type { Style } from "./settings.ts";
import { charsetOf, isLegacy, textOf } from "./text.ts";
import { Writer } from "./writer.ts";

const LAYOUT_REMEDY =
  'Give the field one type in the schema, or say how it is laid out in "xml" of the schema or of type.json.';

/** XML has many ways to say one thing and none to say others, so what is written is read back and compared. */
export function encode(data: JsonValue, version: TypeVersion, sent?: SentBody): Buffer {
  try {
    return currentBudget().briefly(() => Buffer.from(sent ? asSent(data, version, sent) : byLayout(data, version)));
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

function asSent(data: JsonValue, version: TypeVersion, { body, context, rename, source = version }: SentBody): string {
  const document = parseDocument(textOf(body, context), context.limits);
  const marks = marksFor(document, body.message, source);
  const { style } = marks;
  const { registry } = context;
  const element = messageElements(marks)[0] as Element;
  const hasControls = document.elements.some(
    ({ texts, attributes }) =>
      texts.some((text) => CONTROL.test(text)) || attributes.some(({ value }) => CONTROL.test(value)),
  );
  const writer = new Writer({ style, order: layoutOf(version).order, sent: { registry, hasControls } });
  const form = new Form([element], placeOf(source), { marks, registry });
  const written = writer.element(data, placeOf(version), element, form);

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
    declarations: element.declarations,
  };
  const outer =
    element === document.root
      ? own
      : { name: document.root, attributes: [], children: [own], declarations: document.root.declarations };
  const declarations = outer.declarations?.map(
    ([prefix, each]) => [prefix, /^baseType\d*$/.test(prefix) ? rename(each) : each] as const,
  );
  const root = uri === element.uri ? { ...outer, declarations } : moved({ ...outer, declarations }, element.uri, uri);

  // The result is put into the charset that the body was read by. Where only its declaration named that, it stays ASCII.
  const charset = charsetOf(body);
  const { encoding, standalone } = document.declaration ?? {};
  const printed = print(root, isLegacy(charset ?? encoding));
  const isTrue = isLegacy(encoding)
    ? isLegacy(charset) || !/[^\0-\x7f]/.test(printed)
    : /^utf-?8$/i.test(encoding ?? "") || /^utf-?(?:16|32)/i.test(charset ?? "");
  const stated = encoding === undefined ? "" : ` encoding="${isTrue ? encoding : "utf-8"}"`;
  const declaration = document.declaration
    ? `<?xml version="1.0"${stated}${standalone ? ` standalone="${standalone}"` : ""}?>`
    : "";
  checkReadBack(printed, data, version, style, writer, context);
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
): void {
  let read: JsonValue;
  try {
    const marks = new Marks(parseDocument(text, context.limits), style, true);
    const [element = marks.document.root, ...others] = messageElements(marks);
    read = new Reader(marks, context).read(others.length === 0 ? element : marks.document.root, placeOf(version));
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
