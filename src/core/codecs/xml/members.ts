import { type Attribute, type Element, type Name, XML_NAMESPACE } from "./document.ts";
import { groupBy, type Marks } from "./marks.ts";
import { qualified, unescapeName } from "./names.ts";
import type { Place } from "./place.ts";

/** What stands for one field: an attribute, or all the children of one name. */
export type Member = Attribute | Element[];

/** With one `@`, these would be taken for type tags, and removed. */
const TAG_LIKE = /^(?:class|type|c|context)$/;

/** The key of an attribute that the schema does not mention. */
export function attributeKey(uri: string, name: string): string {
  if (uri !== "") return uri === XML_NAMESPACE ? `@xml:${name}` : `@${qualified(uri, name)}`;
  return TAG_LIKE.test(name) ? `@@${name}` : `@${name}`;
}

/** The reverse of `attributeKey`. */
export function attributeNamed(key: string): { uri: string; name: string } | undefined {
  const [, isXml, uri = isXml ? XML_NAMESPACE : "", name] = /^@(?:(xml:)|\{([^}]+)\}|@)?(.+)$/s.exec(key) ?? [];
  return name !== undefined && name !== "xmlns" && attributeKey(uri, name) === key ? { uri, name } : undefined;
}

/** The namespace whose children go by their local names. DataContract's are often not in that of their parent. */
export function homeOf({ uri, children }: Element): string {
  if (children.length === 0 || children.some((child) => child.uri === uri)) return uri;
  return children.some((child) => child.uri === "") ? "" : (children[0] as Element).uri;
}

/** By key, attributes first. Undefined when two names that differ would get one key. */
export function membersOf(element: Element, place: Place, marks: Marks): Map<string, Member> | undefined {
  const home = homeOf(element);
  const groups = [
    ...groupBy(element.children, ({ uri, local }) => (uri === home ? local : `${local} ${uri}`)).values(),
  ];
  const attributes = marks.dataAttributes(element);
  const keys = new Map<Member, string>();
  const taken = new Set<string>();
  const claim = (member: Member, candidates: readonly string[]): void => {
    const key = keys.has(member) ? undefined : candidates.find((each) => !taken.has(each));
    if (key === undefined) return;
    keys.set(member, key);
    taken.add(key);
  };
  const nameOf = ({ local }: Name): string => unescapeName(local, marks.style);
  const declared = (name: Name): string[] =>
    [...place.keysNamed(name.local), ...place.keysNamed(nameOf(name))].filter(
      (key) => (place.field(key).hint.namespace ?? name.uri) === name.uri,
    );
  const ifDeclared = (...names: string[]): string[] => names.filter((name) => place.fields.has(name));

  for (const attribute of attributes) {
    claim(attribute, ifDeclared(attributeKey(attribute.uri, nameOf(attribute))));
    if (attribute.uri === "") claim(attribute, ifDeclared(`@${nameOf(attribute)}`));
    claim(
      attribute,
      declared(attribute).filter((key) => place.field(key).hint.attribute),
    );
  }
  for (const group of groups.toSorted((a, b) => Number(b[0]?.uri === home) - Number(a[0]?.uri === home))) {
    const first = group[0] as Element;
    claim(group, [...ifDeclared(qualified(first.uri, nameOf(first))), ...declared(first)]);
  }
  for (const group of groups) {
    const first = group[0] as Element;
    const name = nameOf(first);
    claim(group, [...(first.uri === home && !place.fields.has(name) ? [name] : []), qualified(first.uri, name)]);
  }
  for (const attribute of attributes.toSorted((a, b) => a.uri.length - b.uri.length))
    claim(attribute, [...declared(attribute), attributeKey(attribute.uri, nameOf(attribute))]);

  const members: Member[] = [...attributes, ...groups];
  return keys.size === members.length ? new Map(members.map((each) => [keys.get(each) as string, each])) : undefined;
}
