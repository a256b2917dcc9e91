import { read } from "../../model/reading.ts";
import { type Item, nameOf, type Output } from "../facts.ts";
import { firstComplaint, type Rule } from "../rule.ts";

const idOf = ({ message }: Output): unknown => read(message).attributes?.id ?? message.properties.messageId;

/** Undefined where either is right. A maker with no id gets a new one at each delivery. */
function mustShareId(item: Item, other: Item): boolean | undefined {
  if (other === item) return item.identity !== undefined || item.crashes === 0 || undefined;
  if (item.identity !== undefined && item.identity === other.identity) return true;
  const [own, others] = [item.maker?.messageId, other.maker?.messageId];
  const areMakersApart = own !== undefined && others !== undefined && own !== others;
  return !other.maker || other.maker === item.maker || areMakersApart ? false : undefined;
}

export const madeMessages: Rule = {
  promise: "a new message follows from the first",
  offered(ledger, item, by) {
    const { maker } = item;
    return (
      maker &&
      !maker.through &&
      ledger.owed(maker, by).length > 0 &&
      `${nameOf(item)} starts before ${nameOf(maker)} is through`
    );
  },
  confirmed(ledger, item, output) {
    if (!item.maker) return undefined;
    const id = idOf(output);
    return firstComplaint(ledger.items.values(), (other) => {
      const isShared = mustShareId(item, other);
      const odd = isShared !== undefined && other.confirms.find((each) => (idOf(each) === id) !== isShared);
      return odd && `${nameOf(item)} has the id ${id}, and ${nameOf(other)} had ${idOf(odd)}`;
    });
  },
};
