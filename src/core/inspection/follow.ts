import type { Fault } from "../../base/fault.ts";
import { withMetadata } from "../expressions/metadata.ts";
import { withBudget } from "../json/budget.ts";
import { stringifyJson } from "../json/stringify.ts";
import { cloneJson, type JsonValue } from "../json/value.ts";
import type { Mask } from "../masking/mask.ts";
import type { Message } from "../messages/message.ts";
import { sidesOf } from "../migrations/conditions.ts";
import { emittedFailure, emittedMessages } from "../pipeline/diversion.ts";
import { type Accepted, type Pipeline, rejected } from "../pipeline/pipeline.ts";
import { routeBetween } from "../registry/route.ts";
import { differences } from "./differences.ts";
import { jsonExcerpt } from "./excerpt.ts";
import type { Excerpt, InspectedItem } from "./inspection.ts";

const MOST_STEPS = 100;
const MOST_EMITTED = 20;

interface Outcome {
  data?: JsonValue;
  fault?: Fault;
  ending?: InspectedItem["ending"];
}

/** A valid item's way to the newest version, step by step. Its data stays as it is. */
export function follow(accepted: Accepted, pipeline: Pipeline, mask: Mask): InspectedItem {
  const { source, matches, identified } = accepted;
  const outcome = withBudget(pipeline.limits, () => outcomeOf(accepted, pipeline));
  const fault = outcome.fault && mask.fault(outcome.fault);
  const show = (data: JsonValue): Excerpt => jsonExcerpt(mask.data(data), fault?.path);
  return {
    type: source.type.name,
    fromVersion: source.version,
    version: source.type.newest.version,
    decoded: show(matches[0]?.data ?? null),
    steps: withMetadata(identified, () => stepsOf(accepted, mask, show)),
    output: outcome.data === undefined ? undefined : show(outcome.data),
    ending: outcome.ending,
    fault,
  };
}

function outcomeOf(accepted: Accepted, pipeline: Pipeline): Outcome {
  const { identified, source } = accepted;
  try {
    const { emitted = [], endsBefore, isDiscarded } = pipeline.diversionOf(accepted) ?? {};
    const messages = emitted.length > 0 ? emittedMessages(identified, emitted, "") : [];
    for (const [at, made] of emitted.entries()) {
      for (const item of pipeline.read(messages[at] as Message)) {
        const { fault } = item.ok ? outcomeOf(item, pipeline) : item;
        if (fault) throw emittedFailure(made, fault);
      }
    }
    if (endsBefore) return { ending: isDiscarded ? "discarded" : "replaced" };
  } catch (thrown) {
    return rejected(thrown, "MIGRATION_FAILED", identified, source);
  }
  return pipeline.upcast(accepted, source.type.newest, true);
}

function stepsOf(
  { source, matches }: Accepted,
  mask: Mask,
  show: (data: JsonValue) => Excerpt,
): InspectedItem["steps"] {
  const shown: InspectedItem["steps"] = [];
  const steps = routeBetween(source, source.type.newest).flatMap((leg) => leg.steps.map((step) => ({ leg, step })));
  let data = matches[0]?.data ?? null;
  for (const { leg, step } of steps.slice(0, MOST_STEPS)) {
    const named = { toVersion: leg.to.version, operation: stringifyJson(step.operation) };
    const { condition, emits, ends } = step.effects;
    try {
      const made = step.divert(data);
      const next = step.apply(cloneJson(data));
      shown.push({
        ...named,
        differences: differences(data, next, mask),
        after: show(next),
        isSkipped: condition && !sidesOf(step.effects, data).includes(true) ? true : undefined,
        emitted: emits &&
          made && { type: emits.type, count: made.length, first: made.slice(0, MOST_EMITTED).map(show) },
        ends: made && ends,
      });
      if (made && ends) break;
      data = next;
    } catch {
      shown.push({ ...named, differences: [] });
      break;
    }
  }
  return shown;
}
