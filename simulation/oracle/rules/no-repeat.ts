import { FORMS } from "../../model/forms.ts";
import { type Actor, haveOneSource, type Item, latest, nameOf, type Output } from "../facts.ts";
import type { Ledger } from "../ledger.ts";
import { firstComplaint, type Rule } from "../rule.ts";

/** Whether the actor must have known of what was done with a twin, when it took up the item. */
function wasKnown(ledger: Ledger, item: Item, by: Actor, twin: Item, deed: { by: Actor; at: number }): boolean {
  if (item.mayBeForgotten || twin.mayBeForgotten || twin.crashes > 0 || ledger.wasAskedFor(item)) return false;
  if (!haveOneSource(item, twin)) return false;
  if (deed.by === by) return deed.at < item.offeredAt;
  return (
    String(deed.by.sources) === String(by.sources) &&
    (twin.endedAt.find((at) => at >= deed.at) ?? Number.NaN) < item.startedAt
  );
}

/** A forwarded message is known only by the id and the name in its properties. */
function areRecognised(item: Item, output: Output, twin: Item, deed: Output): boolean {
  if (!output.mayBeForwarded && !deed.mayBeForwarded) return true;
  const isAlike = item.form === twin.form && latest(item).version === latest(twin).version;
  const areSound = [item, twin].every((each) => latest(each).flaw !== "cut");
  return output.isOfUnknownType && deed.isOfUnknownType && isAlike && areSound && !FORMS[item.form].isEvent;
}

export const noRepeat: Rule = {
  promise: "nothing is repeated without a crash",
  confirmed(ledger, item, output) {
    const had = ({ confirms }: Item): Output[] =>
      confirms.filter(({ label, isDropped }) => label === output.label && !isDropped);
    if (had(item).length > 0) return item.crashes === 0 && `${output.label} got ${nameOf(item)} again`;
    return firstComplaint(
      ledger.twinsOf(item),
      (twin) =>
        had(twin).some(
          (deed) => areRecognised(item, output, twin, deed) && wasKnown(ledger, item, output.by, twin, deed),
        ) && `${output.label} got ${nameOf(item)}, having had its twin ${nameOf(twin)}`,
    );
  },
  handled(ledger, item, by) {
    const isAgain = item.handlings.some(({ edition }) => edition === item.contents.length - 1);
    if (isAgain) return item.crashes === 0 && `the handler of ${nameOf(item)} succeeded twice`;
    return firstComplaint(
      ledger.twinsOf(item),
      (twin) =>
        twin.handlings.some((deed) => wasKnown(ledger, item, by, twin, deed)) &&
        `the handler ran for ${nameOf(item)} after its twin ${nameOf(twin)}`,
    );
  },
};
