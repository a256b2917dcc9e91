import { FaultError } from "../../base/fault.ts";
import { withReferences } from "../conventions/jackson-ids.ts";
import { currentBudget } from "../json/budget.ts";
import { equalJson, type JsonValue } from "../json/value.ts";
import { accept } from "../pipeline/accept.ts";
import { migrate } from "../pipeline/migrate.ts";
import type { Pins } from "../pipeline/nested-migrator.ts";
import type { Accepted, Upcast } from "../pipeline/pipeline.ts";
import { carryForms, type RenameTag, SentForms } from "./sent-form.ts";

/** Whether reading took tags or notation out of the payload. Its data must then outlast the migration, to put them back. */
export function needsSentData({ identified: { payload, opening, nesting }, matches: [match] }: Accepted): boolean {
  if (payload.readAs) return nesting !== undefined;
  return match?.holdsTypes === true || match?.data !== (opening?.content ?? payload).data;
}

/** The converted payload as its producer would have written it, or undefined when that is what was sent. Throws a FaultError. */
export function payloadAsSent(
  accepted: Accepted,
  upcast: Upcast,
  pins: Pins | undefined,
  rename: RenameTag,
): JsonValue | undefined {
  const { identified, source, matches, coerces } = accepted;
  const { target } = upcast;
  if (!needsSentData(accepted))
    return source === target && coerces !== true && equalJson(upcast.data, matches[0]?.data) ? undefined : upcast.data;

  if (coerces === "emptyMaps" && source === target && equalJson(upcast.data, matches[0]?.data)) return undefined;

  // The migration is repeated on a copy whose objects remember how they were sent. No other output pays for that.
  return currentBudget().briefly(() => {
    const { payload, opening } = identified;
    const plain = payload.readAs ? payload.readAs(source) : payload.data;
    const sent = payload.readAs ? plain : (opening?.content ?? payload).data;
    currentBudget().takeData(plain);
    const forms = new SentForms(sent, plain, opening?.notation?.notation);
    const version = payload.readAs && !source.type.generic ? source : identified.version;
    const again = { ...identified, version, payload: { message: payload.message, data: forms.traced } };
    const migrated = migrate(again, accept(again, coerces), target, false, pins);
    const tagged = withReferences(forms.withTags(carryForms(migrated, upcast.data), rename));
    if (source === target && equalJson(tagged, plain)) return undefined;
    if (sent === plain) return tagged;
    if (opening?.notation?.notation) return forms.withNotation(tagged, (name) => rename(name, undefined));
    throw new FaultError(
      "PUBLISH_FAILED",
      "The message has changed, and its convention cannot write its notation again",
      {
        remedy:
          "Give the convention's envelope a `notation` beside its `plain`, or give the destination another output.",
      },
    );
  });
}
