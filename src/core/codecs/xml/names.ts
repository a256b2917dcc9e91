import type { Registry } from "../../registry/registry.ts";
import type { Name } from "./document.ts";
import type { Style } from "./settings.ts";

export const XSI = "http://www.w3.org/2001/XMLSchema-instance";
export const XSD = "http://www.w3.org/2001/XMLSchema";
/** DataContract's `z:Id`, `z:Ref` and some of its primitive types. */
export const SERIALIZATION = "http://schemas.microsoft.com/2003/10/Serialization/";
export const ARRAYS = `${SERIALIZATION}Arrays`;
export const DATA_CONTRACT = "http://schemas.datacontract.org/2004/07/";
export const NSERVICEBUS = "http://tempuri.net/";

// Older parsers, such as .NET's, take fewer letters than XML 1.0 now does. All of them take these.
const LETTERS = "A-Za-z\\xc0-\\xd6\\xd8-\\xf6\\xf8-\\u0131\\u0391-\\u03a1\\u03a3-\\u03ce\\u0410-\\u044f\\u4e00-\\u9fa5";
const NOT_IN_NAME = new RegExp(`^[^${LETTERS}_]|[^${LETTERS}\\d_.-]|_(?=x[\\da-fA-F]{4})`, "g");
const NOT_IN_XSTREAM_NAME = new RegExp(`^[^${LETTERS}]|[^${LETTERS}\\d.-]`, "g");

/** Any text as a name, in the escapes of XStream or else of .NET. */
export function escapeName(text: string, style: Style): string {
  const hex = (char: string): string => char.charCodeAt(0).toString(16).padStart(4, "0");
  if (style !== "xstream") return text.replace(NOT_IN_NAME, (char) => `_x${hex(char).toUpperCase()}_`);
  return text.replace(NOT_IN_XSTREAM_NAME, (char) => (char === "_" ? "__" : char === "$" ? "_-" : `_.${hex(char)}`));
}

export function unescapeName(name: string, style: Style): string {
  if (!name.includes("_")) return name;
  if (style !== "xstream") {
    return name.replace(/_x([\da-fA-F]{4}|00(?:0[\da-fA-F]|10)[\da-fA-F]{4})_/g, (_escape, code) =>
      String.fromCodePoint(Number.parseInt(code, 16)),
    );
  }
  return name.replace(/_(?:([_-])|\.([\da-fA-F]{4}))/g, (_escape, char, code) =>
    code ? String.fromCharCode(Number.parseInt(code, 16)) : char === "-" ? "$" : "_",
  );
}

export function qualified(uri: string, local: string): string {
  return `{${uri}}${local}`;
}

/** The .NET namespace at the end of an XML namespace, as in `http://tempuri.net/Shop.Messages`. */
export function clrNamespaceOf(uri: string, style: Style): string | undefined {
  const hasOne = style === "nservicebus" || uri.startsWith(DATA_CONTRACT) || uri.startsWith(NSERVICEBUS);
  return (hasOne && uri.slice(uri.lastIndexOf("/") + 1)) || undefined;
}

/** What a type may be called in a registry, most specific first. */
export function spellingsOf({ uri, local }: Pick<Name, "uri" | "local">, style: Style): string[] {
  const name = unescapeName(local, style);
  const clr = clrNamespaceOf(uri, style);
  return [...(uri ? [qualified(uri, name)] : []), ...(clr ? [`${clr}.${name}`] : []), name];
}

/** The spelling that the registry knows, or else the local name. With no registry, a .NET type has its full name. */
export function typeNameOf(name: Pick<Name, "uri" | "local">, style: Style, registry: Registry | undefined): string {
  const spellings = spellingsOf(name, style);
  const known = spellings.find((each) => (registry ? registry.resolve(each) : !each.startsWith("{")));
  return known ?? (spellings.at(-1) as string);
}

/** The reverse of `typeNameOf`. `like` is the name that another type had in that place. */
export function xmlNameOf(typeName: string, style: Style, like?: Name): Name {
  const prefix = like?.prefix ?? "";
  const [, uri, rest] = /^\{([^}]*)\}(.+)$/s.exec(typeName) ?? [];
  if (rest !== undefined) return { uri: uri as string, prefix, local: escapeName(rest, style) };
  const dot = typeName.lastIndexOf(".");
  const clr = like && clrNamespaceOf(like.uri, style);
  const standard = style === "datacontract" ? DATA_CONTRACT : style === "nservicebus" ? NSERVICEBUS : undefined;
  const base = clr ? like.uri.slice(0, -clr.length) : like ? undefined : standard;
  if (base !== undefined && dot > 0)
    return { uri: base + typeName.slice(0, dot), prefix, local: escapeName(typeName.slice(dot + 1), style) };
  const isShort = style !== "xstream" && like !== undefined && !like.local.includes(".");
  return { uri: like?.uri ?? base ?? "", prefix, local: escapeName(typeName.slice(isShort ? dot + 1 : 0), style) };
}
