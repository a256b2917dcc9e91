import { stringifyJson } from "../json/stringify.ts";
import { cloneJson, type JsonValue } from "../json/value.ts";
import type { Mask } from "../masking/mask.ts";
import type { Accepted, Pipeline } from "../pipeline/pipeline.ts";
import { routeBetween } from "../registry/route.ts";
import { differences } from "./differences.ts";
import { jsonExcerpt } from "./excerpt.ts";
import type { Excerpt, InspectedItem } from "./inspection.ts";

const MOST_STEPS = 100;

/** A valid item's way to the newest version, step by step. Its data stays as it is. */
export function follow(accepted: Accepted, pipeline: Pipeline, mask: Mask): InspectedItem {
  const { source, matches } = accepted;
  const { newest } = source.type;
  const upcast = pipeline.upcast(accepted, newest, true);
  const fault = upcast.ok ? undefined : mask.fault(upcast.fault);
  const show = (data: JsonValue): Excerpt => jsonExcerpt(mask.data(data), fault?.path);
  let data = matches[0]?.data ?? null;
  const item: InspectedItem = {
    type: source.type.name,
    fromVersion: source.version,
    version: newest.version,
    decoded: show(data),
    steps: [],
    output: upcast.ok ? show(upcast.data) : undefined,
    fault,
  };
  const steps = routeBetween(source, newest).flatMap((leg) => leg.steps.map((step) => ({ leg, step })));
  for (const { leg, step } of steps.slice(0, MOST_STEPS)) {
    const named = { toVersion: leg.to.version, operation: stringifyJson(step.operation) };
    try {
      const next = step.apply(cloneJson(data));
      item.steps.push({ ...named, differences: differences(data, next, mask), after: show(next) });
      data = next;
    } catch {
      item.steps.push({ ...named, differences: [] });
      break;
    }
  }
  return item;
}
