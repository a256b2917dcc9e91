import { exactNumber, isDecimalText } from "../../json/decimal.ts";
import type { JsonValue } from "../../json/value.ts";
import { keySpellings } from "../markup.ts";
import { isWrapper, itemsOf } from "./collections.ts";
import type { Attribute, Element } from "./document.ts";
import type { Marks } from "./marks.ts";
import { type Member, membersOf } from "./members.ts";
import { NOWHERE, type Place } from "./place.ts";

export interface Located {
  readonly node: Element | Attribute;
  /** Those that lead to it in the data that the place reads. */
  readonly keys: readonly string[];
  readonly place: Place;
}

/** What a pointer means, whether it has the keys of the schema or those of a reading with none. */
export function locate(root: Element, keys: readonly string[], start: Place, marks: Marks): Located | undefined {
  let at: Member = [root];
  let place = start;
  const own: string[] = [];
  for (const key of keys) {
    if (!Array.isArray(at)) return undefined;
    const element: Element | undefined = marks.follow(at[0] as Element);
    if (!element) return undefined;
    if (/^\d+$/.test(key)) {
      const isWrapped: boolean = at.length === 1 && isWrapper(element, place, marks, () => false) !== false;
      const item: Element | undefined = (isWrapped ? itemsOf(element, marks) : at)[Number(key)];
      if (!item) return undefined;
      [at, place] = [[item], place.asList.item(Number(key))];
      own.push(key);
      continue;
    }
    const shapes = place.shapes("object");
    const shape = shapes.find(({ fields }) => fields.has(key)) ?? (shapes[0] as Place);
    const found: [string, Member] | undefined = at.length === 1 ? memberAt(element, key, shape, marks) : undefined;
    if (!found) return undefined;
    [at, place] = [found[1], shape.field(found[0])];
    own.push(found[0]);
  }
  const node = Array.isArray(at) ? (at.length === 1 ? marks.follow(at[0] as Element) : undefined) : at;
  return node && { node, keys: own, place };
}

function memberAt(element: Element, key: string, shape: Place, marks: Marks): [string, Member] | undefined {
  if (key === "#text" || key === shape.textKey) return [shape.textKey, [element]];
  const members = [...(membersOf(element, shape, marks) ?? [])];
  const exact = members.find(([each]) => each === key);
  if (exact) return exact;
  const plain = membersOf(element, NOWHERE, marks);
  const nodeOf = (member: Member | undefined): unknown => (Array.isArray(member) ? member[0] : member);
  // A key with an `@` never means an element.
  const spelling = keySpellings(key).find((each) => plain?.has(each) && (each === key || each.startsWith("@")));
  return members.find(([, member]) => spelling !== undefined && nodeOf(member) === nodeOf(plain?.get(spelling)));
}

/** Undefined for a null, and for an element with children. */
export function plainValueOf({ node, place: { guide } }: Located, marks: Marks): JsonValue | undefined {
  if ("children" in node && (node.children.length > 0 || marks.isNil(node))) return undefined;
  const text = "children" in node ? (node.texts[0] as string) : node.value;
  if (!guide.isTyped || guide.allows("string")) return text;
  const bare = text.trim();
  return guide.allows("integer") && isDecimalText(bare) ? exactNumber(bare) : bare || undefined;
}
