import { differences } from "../inspect/differences.ts";
import type { Difference } from "../inspect/inspection.ts";
import type { Mask } from "../inspect/mask.ts";
import { parseJson } from "../json/parse.ts";
import { equalJson, type JsonValue, toJsonValue } from "../json/value.ts";
import { DEFAULT_LIMITS } from "../limits.ts";
import { VERSION_HEADER } from "../messages/message.ts";
import type { Rejected } from "../pipeline/pipeline.ts";
import type { Parcel, Plan } from "../worker/planner.ts";
import type { Outcome } from "./shapes.ts";

const DEEPEST = { ...DEFAULT_LIMITS, depth: 2000 };

/** What one destination, or the handler, gets of a message. */
interface Output {
  /** Type and route, as in `shop.Order via orders.created`. */
  address: string;
  version: string;
  bytes?: Buffer;
  read(): JsonValue;
}

export interface Comparison {
  outcome: Outcome;
  differences(mask: Mask): Difference[];
}

const without = (outcome: Outcome): Comparison => ({ outcome, differences: () => [] });

/** Judges by every recipient: new output at the old version for one of them is `changed`, whatever the others get. */
export function compare(active: Plan | Rejected, candidate: Plan | Rejected): Comparison {
  if (!active.ok) return without(candidate.ok ? "newlyFixed" : "stillFailing");
  if (!candidate.ok) return without("newlyFailing");
  const [before, after] = [outputsOf(active), outputsOf(candidate)];
  let result = without("same");
  for (const recipient of new Set([...before.keys(), ...after.keys()])) {
    const [old, now] = [before.get(recipient), after.get(recipient)];
    const inData = (mask: Mask): Difference[] => differences(old?.read(), now?.read(), mask);
    if (old && now && old.version !== now.version) {
      result = { outcome: "upgraded", differences: inData };
    } else if (!old || !now || old.address !== now.address) {
      return {
        outcome: "changed",
        differences: () => [{ path: `(${recipient})`, before: old?.address, after: now?.address }],
      };
    } else if (!(now.bytes && old.bytes?.equals(now.bytes)) && !equalJson(old.read(), now.read())) {
      return { outcome: "changed", differences: inData };
    }
  }
  return result;
}

function outputsOf({ parcels, call }: Plan): Map<string, Output> {
  const outputs = new Map(parcels.map((parcel) => [parcel.outlet.id, outputOf(parcel)]));
  if (call) {
    const { type, version } = call.context;
    outputs.set("handler", { address: type, version, read: () => orElse(() => toJsonValue(call.object), null) });
  }
  return outputs;
}

function outputOf({ message: { body, properties, headers }, route }: Parcel): Output {
  return {
    address: route ? `${properties.type} via ${route}` : `${properties.type}`,
    version: String(headers[VERSION_HEADER]),
    bytes: body,
    read: () => orElse(() => parseJson(body.toString(), DEEPEST), body.toString("latin1")),
  };
}

function orElse(read: () => JsonValue, fallback: JsonValue): JsonValue {
  try {
    return read();
  } catch {
    return fallback;
  }
}
