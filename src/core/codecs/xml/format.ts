import { FaultError } from "../../../base/fault.ts";
import { currentBudget, OverBudget } from "../../json/budget.ts";
import type { JsonValue } from "../../json/value.ts";
import type { TypeVersion } from "../../registry/registry.ts";
import { unreadableItem } from "../batch.ts";
import { MessageBody } from "../body.ts";
import type { Body, DecodeContext, Payload } from "../codec.ts";
import type { Format } from "../format.ts";
import { type Element, parseDocument } from "./document.ts";
import { encode } from "./encode.ts";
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
  const readAs = (version: TypeVersion): JsonValue => {
    checkNamespace(element, marks, version, context.registry);
    return new Reader(marksFor(document, message, version), context).read(element, placeOf(version));
  };
  return [{ message, data: sketch(element, marks, context), tag: name === undefined ? undefined : { name }, readAs }];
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
