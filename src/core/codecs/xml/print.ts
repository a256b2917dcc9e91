import { type Name, XML_NAMESPACE } from "./document.ts";

export interface Node {
  readonly name: Name;
  /** A value that is a name gets the prefix of its namespace. */
  readonly attributes: readonly { name: Name; value: string | Name }[];
  readonly children: readonly (Node | string)[];
  readonly declarations?: readonly (readonly [prefix: string, uri: string])[];
}

/** What XML 1.0 has no form for, halves of surrogate pairs aside. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: they are what is looked for
export const CONTROL = /[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]/;
// A parser turns CR into LF, and all white space of an attribute into spaces.
const IN_TEXT = /[&<>]|[^\t\n -~\xa0-\u2027\u2029-\ufffd\u{10000}-\u{10ffff}]/gu;
const IN_ATTRIBUTE = /[&<>"]|[^ -~\xa0-\u2027\u2029-\ufffd\u{10000}-\u{10ffff}]/gu;
const NAMED: Readonly<Record<string, string>> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };

type Scope = Record<string, string | undefined>;

/** With `isAscii`, other characters are written as references wherever they can be. */
export function print(root: Node, isAscii: boolean): string {
  const parts: string[] = [];
  const reference = (char: string): string => NAMED[char] ?? `&#x${char.codePointAt(0)?.toString(16).toUpperCase()};`;
  const escaped = (text: string, special: RegExp): string => {
    const safe = text.replace(special, reference);
    return isAscii ? safe.replace(/[^\0-\x7f]/gu, reference) : safe;
  };

  const write = ({ name, attributes, children, declarations = [] }: Node, outer: Scope): void => {
    let scope = outer;
    const declared = new Map<string, string>();
    const declare = (prefix: string, uri: string): void => {
      if (scope === outer) scope = Object.create(outer);
      scope[prefix] = uri;
      declared.set(prefix, uri);
    };
    const spelled = (prefix: string, local: string): string => (prefix ? `${prefix}:${local}` : local);
    /** Never rebinds a prefix, which this element may be using already. */
    const prefixed = ({ uri, prefix, local }: Name, isValue: boolean): string => {
      if (uri === "" || (isValue && !prefix && scope[""] === uri)) return local;
      if (prefix && scope[prefix] === uri) return spelled(prefix, local);
      if (!prefix || scope[prefix] !== undefined)
        for (const each in scope) if (each && scope[each] === uri) return spelled(each, local);
      let free = prefix || "q1";
      for (let count = 1; scope[free] !== undefined; count++) free = `q${count}`;
      declare(free, uri);
      return spelled(free, local);
    };
    for (const [prefix, uri] of declarations) if (scope[prefix] !== uri) declare(prefix, uri);
    const prefix = name.uri === "" ? "" : name.uri === XML_NAMESPACE ? "xml" : name.prefix;
    if (scope[prefix] !== name.uri) declare(prefix, name.uri);
    const tag = spelled(prefix, name.local);
    const written = attributes.map(({ name: each, value }) => {
      const label = prefixed(each, false);
      return ` ${label}="${escaped(typeof value === "string" ? value : prefixed(value, true), IN_ATTRIBUTE)}"`;
    });
    const namespaces = [...declared].map(
      ([each, uri]) => ` ${each ? `xmlns:${each}` : "xmlns"}="${escaped(uri, IN_ATTRIBUTE)}"`,
    );
    const isEmpty = children.every((child) => child === "");
    parts.push(`<${tag}${namespaces.join("")}${written.join("")}${isEmpty ? "/>" : ">"}`);
    if (isEmpty) return;
    for (const child of children) {
      if (typeof child === "string") parts.push(escaped(child, IN_TEXT));
      else write(child, scope);
    }
    parts.push(`</${tag}>`);
  };

  write(root, Object.assign(Object.create(null), { "": "", xml: XML_NAMESPACE }));
  return parts.join("");
}
