import { FaultError } from "../../base/fault.ts";
import { withReferences } from "../conventions/jackson-ids.ts";
import type { Origins } from "../conventions/origins.ts";
import { currentBudget } from "../json/budget.ts";
import { equalJson, type JsonValue } from "../json/value.ts";
import { watching } from "../migrations/watcher.ts";
import { accept, hasOnlyData } from "../pipeline/accept.ts";
import { migrate } from "../pipeline/migrate.ts";
import type { Pins } from "../pipeline/nested-migrator.ts";
import type { Accepted, Upcast } from "../pipeline/pipeline.ts";
import { checkNoneDangles } from "./dangling.ts";
import { carryForms, type RenameTag, SentForms } from "./sent-form.ts";
import { Tracer } from "./tracer.ts";
import { NEW, tracingBytes } from "./traces.ts";

/** Whether reading took tags or notation out of the payload. Its data must then outlast the migration, to put them back. */
export function needsSentData(accepted: Accepted): boolean {
  return hasSentForms(accepted) || formatNeedsOrigins(accepted);
}

function formatNeedsOrigins({ identified: { payload, opening } }: Accepted): boolean {
  return (opening?.sent ?? payload).needsOrigins === true || opening?.content.needsOrigins === true;
}

function hasSentForms({ identified: { payload, opening, nesting }, source, matches: [match] }: Accepted): boolean {
  if (payload.readAs) return nesting !== undefined && !hasOnlyData(source);
  return (
    opening?.envelope?.needsOrigins === true ||
    match?.holdsTypes === true ||
    match?.data !== (opening?.content ?? payload).data
  );
}

export interface Rewritten {
  data: JsonValue;
  origins: Origins;
}

const UNTRACED: Origins = () => NEW;

/** The converted payload as its producer would have written it, or undefined when that is what was sent. Throws a FaultError. */
export function payloadAsSent(
  accepted: Accepted,
  upcast: Upcast,
  pins: Pins | undefined,
  rename: RenameTag,
): Rewritten | undefined {
  const { identified, source, matches, coerces } = accepted;
  const { target } = upcast;
  if (!hasSentForms(accepted)) {
    if (source === target && coerces !== true && equalJson(upcast.data, matches[0]?.data)) return undefined;
    if (!formatNeedsOrigins(accepted)) return { data: upcast.data, origins: UNTRACED };
  }

  if (coerces === "emptyMaps" && source === target && equalJson(upcast.data, matches[0]?.data)) return undefined;

  // The migration is repeated on a copy whose objects remember how they were sent. No other output pays for that.
  return currentBudget().briefly(() => {
    const { payload, opening } = identified;
    const plain = payload.readAs ? payload.readAs(source) : payload.data;
    const sent = payload.readAs ? plain : (opening?.content ?? payload).data;
    currentBudget().takeData(plain);
    if (formatNeedsOrigins(accepted)) currentBudget().take(tracingBytes(plain));
    const forms = new SentForms(sent, plain, opening?.notation?.notation);
    const version = payload.readAs && !source.type.generic ? source : identified.version;
    const again = { ...identified, version, payload: { message: payload.message, data: forms.traced } };
    const isTraced = forms.hasNotation || opening?.envelope?.needsOrigins || formatNeedsOrigins(accepted);
    const tracer = isTraced ? new Tracer(forms.traced) : undefined;
    const migrated = watching(tracer, () => migrate(again, accept(again, coerces), target, false, pins));
    const built = carryForms(migrated, upcast.data);
    const tagged = withReferences(forms.withTags(built, rename));
    if (source === target && equalJson(tagged, plain)) return undefined;
    checkNoneDangles({ data: plain, schema: source.schema }, { data: tagged, schema: target.schema });
    const origins = tracer?.origins(migrated, built) ?? UNTRACED;
    if (sent === plain) return { data: tagged, origins };
    if (opening?.notation?.notation)
      return { data: forms.withNotation(tagged, origins, (name) => rename(name, undefined)), origins };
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
