import { equalJson, getOwn, isJsonObject, type JsonValue } from "../../json/value.ts";
import { Unwritable } from "../binary/values.ts";
import type { Attribute, Element } from "./document.ts";
import { locate } from "./locate.ts";
import type { Marks } from "./marks.ts";
import { NOWHERE } from "./place.ts";
import type { Node } from "./print.ts";
import { isScalar, scalarText } from "./scalars.ts";

/** The document that `tag.payloadPath` points into, as it was, but for the payload and the texts in which `data` differs from `sent`. */
export function envelopeAround(
  root: Element,
  marks: Marks,
  [sent, data]: readonly [JsonValue, JsonValue],
  payload: { element: Element; node: Node } | undefined,
): Node {
  const texts = new Map<Element | Attribute, string>();
  const compare = (before: JsonValue | undefined, after: JsonValue, keys: readonly string[]): void => {
    if (equalJson(after, before)) return;
    const node = locate(root, keys, NOWHERE, marks)?.node;
    if (node && node === payload?.element) return;
    if (node && isScalar(after)) texts.set(node, scalarText(after));
    else if ((isJsonObject(before) || Array.isArray(before)) && (isJsonObject(after) || Array.isArray(after))) {
      for (const [key, member] of Object.entries(after))
        compare(getOwn(before as Record<string, JsonValue>, key), member, [...keys, key]);
    } else throw new Unwritable(after, "an envelope in which only texts have changed");
  };
  compare(sent, data, []);
  const copy = (element: Element): Node => {
    if (element === payload?.element) return payload.node;
    const { attributes, children, declarations } = element;
    return {
      name: element,
      declarations,
      attributes: attributes.map((each) => ({ name: each, value: texts.get(each) ?? each.value })),
      children: element.texts.flatMap((text, at) => {
        const child = children[at];
        return child ? [text, copy(child)] : [texts.get(element) ?? text];
      }),
    };
  };
  return copy(root);
}
