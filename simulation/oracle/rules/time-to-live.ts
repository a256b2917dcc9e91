import type { Label } from "../../model/setup.ts";
import { type Actor, type Item, isDoubled, nameOf, sentIn } from "../facts.ts";
import { type Ledger, specOf } from "../ledger.ts";
import type { Rule } from "../rule.ts";

const ttlOf = (item: Item): number => Number(sentIn(item).properties.expiration);
const isOriginal = (label: string): boolean => label !== "its handler" && specOf(label as Label).output === "original";

/** Whether its time may have run out in the store, while a destination that counts it down had yet to get it. */
function mayHaveExpired(ledger: Ledger, item: Item, by: Actor): boolean {
  const age = ledger.hasClockStepped ? Number.POSITIVE_INFINITY : ledger.now - (item.takenAt ?? 0);
  const mayBeForwarded = ledger.setup.unknownTypes === "forward" && item.contents[0]?.type === "Refund";
  return age >= ttlOf(item) && (mayBeForwarded || isDoubled(item) || ledger.owed(item, by, []).some(isOriginal));
}

export const timeToLive: Rule = {
  promise: "a time to live runs on",
  stored(ledger, { before, row: { hasExpired, items, writer } }) {
    if (!hasExpired || before?.hasExpired || ledger.isTransferring) return undefined;
    return (
      !items.some((item) => mayHaveExpired(ledger, item, writer)) &&
      `${items.map(nameOf)} fails as expired for no reason`
    );
  },
  confirmed(ledger, item, { label, message, offeredAt, mayBeForwarded }) {
    const [ttl, left] = [ttlOf(item), Number(message.properties.expiration)];
    const complaint = `${label} got ${nameOf(item)} with ${left} of its ${ttl} ms to live`;
    if (Number.isNaN(ttl) || !(isOriginal(label) || mayBeForwarded)) return !Object.is(left, ttl) && complaint;
    if (!(left > 0 && left <= ttl)) return complaint;
    if (ledger.hasClockStepped) return undefined;
    const age = offeredAt - (item.takenAt ?? 0);
    if (left < ttl - age) return `${complaint}, after ${age} ms`;
    // A person's replay gives it its whole time again, and so does a broker's redelivery.
    if (!isOriginal(label) || ledger.wasAskedFor(item) || isDoubled(item)) return undefined;
    const stored = offeredAt - (item.storedAt ?? offeredAt);
    return left > ttl - stored && `${complaint}, after ${stored} ms in the store`;
  },
};
