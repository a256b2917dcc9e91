import { isDecimalText } from "../../json/decimal.ts";
import { typeOf } from "../../schemas/navigate.ts";
import { type Element, isBlank, type Name, XML_NAMESPACE } from "./document.ts";
import type { Form } from "./form.ts";
import { DATA_CONTRACT } from "./names.ts";
import type { Place } from "./place.ts";
import type { Node } from "./print.ts";
import {
  fromDateTimeOffset,
  fromXStreamDate,
  type Scalar,
  scalarKindOf,
  scalarText,
  scalarTypeOf,
  suits,
  toDateTimeOffset,
  toXStreamDate,
  typeByFormat,
} from "./scalars.ts";
import type { Style } from "./settings.ts";

/** An element, before it has a name. */
export interface Content extends Omit<Node, "name"> {
  /** For `xsi:type` or `class`, or for the name of one of XStream's items. */
  readonly type?: Name;
  /** The name that it had, or must have, as an item. */
  readonly itemName?: Name;
  /** Set when it reads back as the same time in another spelling. */
  readonly isRespelled?: boolean;
}

const PRESERVE = { name: { uri: XML_NAMESPACE, prefix: "xml", local: "space" }, value: "preserve" };

export function scalarContent(
  value: Scalar,
  place: Place,
  form: Form | undefined,
  style: Style,
  isItem: boolean,
): Content {
  const text = scalarText(value);
  const sent = form?.contents[0];
  const offsetParts = (place.hint.offset ?? (sent && fromDateTimeOffset(sent))) && toDateTimeOffset(text);
  if (offsetParts) {
    const names = ["DateTime", "OffsetMinutes"].map((local) => ({ uri: `${DATA_CONTRACT}System`, prefix: "s", local }));
    const children = offsetParts.map((part, at) => ({ name: names[at] as Name, attributes: [], children: [part] }));
    return { attributes: [], children, itemName: form?.elements[0], isRespelled: true };
  }

  const same = form?.holding(value);
  const typeIn = (element: Element): Name | undefined =>
    form?.typeOf(element, isItem) ?? (isItem && scalarKindOf(element.local) ? element : undefined);
  // A schema may call a long a string. Its type is then still what it was, unless a step has converted it.
  const isConverted =
    form?.place.guide.isTyped === true &&
    (!form.place.asks(typeOf(value)) || typeByFormat(form.place) !== typeByFormat(place));
  const takes = (element: Element): boolean => {
    const type = typeIn(element)?.local;
    if (type === undefined || (element === same && !isConverted)) return true;
    const formatted = isConverted && typeByFormat(place) && scalarTypeOf([value], place, style).local;
    return formatted ? formatted === type : suits(type, value);
  };
  const kinds = form?.kinds(isItem) ?? [];
  const like = [same ?? [], kinds].flat().find(takes);
  const sentText = like && form?.textOf(like);
  const date = style === "xstream" && sentText && fromXStreamDate(sentText) ? toXStreamDate(text) : undefined;
  const keepsText = like && like === same && typeof value !== "string";

  const { guide } = place;
  const looksTyped =
    typeof value !== "string" ||
    isDecimalText(text.trim()) ||
    /^\s*(?:true|false|NaN|[+-]?INF|-?Infinity)\s*$/i.test(text);
  const isAmbiguous = guide.isTyped
    ? (guide.allows("string") && (guide.allows("integer") || guide.allows("boolean")) && looksTyped) ||
      (isBlank(text) && !guide.allows("string"))
    : like
      ? typeof value !== "string" && !form?.place.guide.isTyped && !typeIn(like)
      : typeof value !== "string" || (isItem && style !== "nservicebus");
  const wasMarked = !like && kinds.some((each) => form?.typeOf(each, isItem));
  const needsType = isAmbiguous || wasMarked || (isItem && style === "xstream");
  return {
    type: (like && form?.typeOf(like, isItem)) ?? (needsType ? scalarTypeOf([value], place, style) : undefined),
    itemName: like,
    declarations: like === same ? same?.declarations : undefined,
    // .NET drops text that is only white space.
    attributes:
      text !== "" && isBlank(text) && (style === "plain" || style === "datacontract") && !same
        ? [PRESERVE]
        : like === same && same?.attributes.some(({ local }) => local === "space")
          ? [PRESERVE]
          : [],
    children: [date ?? (keepsText ? (sentText as string) : text)],
    isRespelled: date !== undefined,
  };
}
