import { CHAR_BYTES, currentBudget } from "../../json/budget.ts";
import { headerText, type Message } from "../../messages/message.ts";
import { itemMaker } from "../batch.ts";
import { type Element, hasText } from "./document.ts";
import type { Marks } from "./marks.ts";
import { typeNameOf } from "./names.ts";
import { NSERVICEBUS_TYPES } from "./root.ts";

const ID = "NServiceBus.MessageId";

/** Before version 5, NServiceBus put one message or several into `<Messages>`. Otherwise this is the root alone. */
export function messageElements({ document: { root }, style }: Marks): readonly Element[] {
  const isWrapper = style === "nservicebus" && /^messages$/i.test(root.local) && root.attributes.length === 0;
  return isWrapper && root.children.length > 0 && !hasText(root) ? root.children : [root];
}

/** For each of several messages in a wrapper, one that holds it alone. Throws a FaultError. */
export function splitMessages(message: Message, { document: { root, source }, style }: Marks): Message[] {
  const { children } = root;
  const makeItem = itemMaker(message, children.length, { contentType: "text/xml" });
  const start = source.slice(root.start, children[0]?.start);
  // The base types are those of all the messages together, and would make one of them pass for another's type.
  const isAlike = children.every(({ uri, local }) => uri === children[0]?.uri && local === children[0].local);
  const before = isAlike ? start : start.replace(/\sxmlns:baseType\d*\s*=\s*(?:"[^"]*"|'[^']*')/g, "");
  const after = source.slice(children.at(-1)?.end, root.end);
  currentBudget().take((before.length + after.length) * children.length * CHAR_BYTES);
  const id = headerText(message.headers, ID);
  return children.map((child, index) => {
    const item = makeItem(Buffer.from(before + source.slice(child.start, child.end) + after), index);
    const type = typeNameOf(child, style, undefined);
    const headers = {
      ...item.headers,
      ...(!isAlike && NSERVICEBUS_TYPES in item.headers && { [NSERVICEBUS_TYPES]: type }),
      ...(id && index > 0 && { [ID]: `${id}#${index + 1}` }),
    };
    return {
      ...item,
      headers,
      properties: !isAlike && item.properties.type ? { ...item.properties, type } : item.properties,
    };
  });
}
