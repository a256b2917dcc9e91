import { FaultError } from "../../../base/fault.ts";
import { currentBudget, OverBudget, withBudget } from "../../json/budget.ts";
import type { JsonValue } from "../../json/value.ts";
import type { Message } from "../../messages/message.ts";
import type { TypeVersion } from "../../registry/registry.ts";
import { unreadableItem } from "../batch.ts";
import { MessageBody } from "../body.ts";
import type { Body, DecodeContext, Payload } from "../codec.ts";
import type { Format } from "../format.ts";
import { withMarkup } from "../markup.ts";
import { type Element, hasText, parseDocument } from "./document.ts";
import { encode } from "./encode.ts";
import { type Located, locate, plainValueOf } from "./locate.ts";
import { Marks } from "./marks.ts";
import { messageElements, splitMessages } from "./nservicebus.ts";
import { NOWHERE, placeOf } from "./place.ts";
import { Reader } from "./reader.ts";
import { checkNamespace, marksFor, styleOf, tagOf } from "./root.ts";
import { textOf } from "./text.ts";

export const xmlFormat: Format = { decode, encode };

function decode(body: Body, context: DecodeContext): Payload[] {
  const { message } = body;
  const document = parseDocument(textOf(body, context), context.limits);
  const marks = new Marks(document, styleOf(document, message));
  const elements = messageElements(marks);
  if (elements.length > 1) {
    return splitMessages(message, marks).flatMap((item) => {
      try {
        return decode(new MessageBody(item), context);
      } catch (thrown) {
        return unreadableItem(item, thrown, context);
      }
    });
  }
  const element = elements[0] as Element;
  const name = tagOf(element, marks, message, context);
  const readAs = readerOf(element, marks, message, context, true);
  return [{ message, data: sketch(element, marks, context), tag: name === undefined ? undefined : { name }, readAs }];
}

function readerOf(
  element: Element,
  marks: Marks,
  message: Message,
  context: DecodeContext,
  isRoot: boolean,
): (version: TypeVersion) => JsonValue {
  const readAs = (version: TypeVersion): JsonValue => {
    if (isRoot) checkNamespace(element, marks, version, context.registry);
    return new Reader(marksFor(marks.document, message, version), context).read(element, placeOf(version));
  };
  const located = (keys: readonly string[], versions: readonly TypeVersion[]): Located[] =>
    [...versions.map(placeOf).reverse(), NOWHERE].flatMap((place) => locate(element, keys, place, marks) ?? []);
  return withMarkup(readAs, {
    valueAt(keys, versions) {
      const all = located(keys, versions);
      const found = all.find(({ place }) => place.guide.isTyped) ?? all[0];
      return found && plainValueOf(found, marks);
    },
    spellings: (keys, versions) =>
      located(keys, versions).flatMap((each) => [each.keys, [...each.keys, each.place.textKey]]),
    asText: () => currentBudget().sketch(() => new Reader(marks, context).read(element, NOWHERE)),
    readerAt(keys) {
      const node = locate(element, keys, NOWHERE, marks)?.node;
      if (!node || !("children" in node) || (node.children.length === 0 && hasText(node))) return undefined;
      return readerOf(node, marks, message, context, false);
    },
    readAgain: (version) => withBudget(context.limits, () => currentBudget().again(() => readAs(version))),
  });
}

function sketch(element: Element, marks: Marks, context: DecodeContext): JsonValue {
  try {
    return currentBudget().sketch(() => new Reader(marks, context, true).read(element, NOWHERE));
  } catch (thrown) {
    const isLimit = thrown instanceof OverBudget || (thrown as FaultError).fault?.code === "LIMIT_EXCEEDED";
    // `readAs` meets the same fault when the type is known, unless the schema settles it.
    if (context.registry && thrown instanceof FaultError && !isLimit) return null;
    throw thrown;
  }
}
