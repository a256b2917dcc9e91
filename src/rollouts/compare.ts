import { inspect } from "node:util";
import { DEFAULT_LIMITS } from "../base/limits.ts";
import { BINARY_CODECS, xmlCodec } from "../core/codecs/on-demand.ts";
import { differences } from "../core/inspection/differences.ts";
import type { Difference } from "../core/inspection/inspection.ts";
import { parseJson } from "../core/json/parse.ts";
import { equalJson, type JsonValue, toJsonValue } from "../core/json/value.ts";
import { type Mask, NO_MASK } from "../core/masking/mask.ts";
import type { Pipeline, Rejected } from "../core/pipeline/pipeline.ts";
import { compareVersions } from "../core/registry/version.ts";
import type { ConfiguredDestination } from "../planning/destinations.ts";
import { FORWARDED } from "../planning/forwarding.ts";
import type { Plan } from "../planning/plan.ts";
import type { OutgoingMessage } from "../planning/recipient.ts";
import { addressOf, Rerun } from "./rerun.ts";
import type { Outcome } from "./shapes.ts";

const DEEPEST = { ...DEFAULT_LIMITS, depth: 2000 };

/** What one destination, or the handler, gets of a message. */
interface Output {
  plan: Plan;
  destination?: ConfiguredDestination;
  /** Type and route, as in `shop.Order via orders.created`, without what depends on the message. */
  address: string;
  /** The name and route that this message has and, in its original form, the headers that may name it. */
  sentAs?: string;
  version: string;
  bytes?: Buffer;
  read(): JsonValue;
}

export interface Comparison {
  outcome: Outcome;
  differences(mask: Mask): Difference[];
}

const without = (outcome: Outcome): Comparison => ({ outcome, differences: () => [] });

/** A change that is not in the data. */
export function changeOf(what: string, before: string | undefined, after: string | undefined): Comparison {
  return { outcome: "changed", differences: () => [{ path: `(${what})`, before, after }] };
}

/** Compares what two releases plan for one message. */
export class Comparer {
  readonly #active: Pipeline;
  readonly #candidate: Pipeline;
  readonly #hasModels: boolean;

  constructor(active: Pipeline, candidate: Pipeline) {
    this.#active = active;
    this.#candidate = candidate;
    this.#hasModels = [active, candidate].some(({ registry }) => registry.types.some(({ model }) => model));
  }

  /** Judges by every recipient: a change for one of them is `changed`, whatever the others get. */
  compare(active: Plan | Rejected, candidate: Plan | Rejected): Comparison {
    if (!active.ok) return without(candidate.ok ? "newlyFixed" : "stillFailing");
    if (!candidate.ok) return without("newlyFailing");
    const [before, after] = [outputsOf(active, this.#active), outputsOf(candidate, this.#candidate)];
    let result = without("same");
    for (const recipient of new Set([...before.keys(), ...after.keys()])) {
      const [old, now] = [before.get(recipient), after.get(recipient)];
      if (!old || !now) return changeOf(recipient, old?.address, now?.address);
      if ((old.version === FORWARDED) !== (now.version === FORWARDED)) {
        // A type that gets its first schema changes nothing, as long as its messages go on as they did.
        if (old.sentAs === now.sentAs && now.bytes && old.bytes?.equals(now.bytes)) continue;
        return changeOf(recipient, `${old.address}, version ${old.version}`, `${now.address}, version ${now.version}`);
      }
      const inConstants = old.destination ? [] : differences(constantsOf(old), constantsOf(now), NO_MASK);
      if (inConstants.length > 0)
        return {
          outcome: "changed",
          differences: () => inConstants.map((each) => ({ ...each, path: `(constants)${each.path}` })),
        };
      const inData = (mask: Mask): Difference[] => differences(old.read(), now.read(), mask);
      if (old.version !== now.version) {
        const change = this.#changeBehindUpgrade(recipient, old, now);
        if (change) return change;
        result = { outcome: "upgraded", differences: inData };
      } else if (old.address !== now.address) {
        return changeOf(recipient, old.address, now.address);
      } else if (old.sentAs !== now.sentAs) {
        return changeOf(recipient, old.address, `${now.address}, under another name or route`);
      } else if (!(now.bytes && old.bytes?.equals(now.bytes))) {
        if (!equalJson(old.read(), now.read())) return { outcome: "changed", differences: inData };
        const isJson = now.bytes && typeof jsonOf(now.bytes) !== "string";
        const how = isJson ? "with other tags in its body" : "with the same data in other bytes";
        if (old.bytes && now.bytes && !equalJson(jsonOf(old.bytes), jsonOf(now.bytes)))
          return changeOf(recipient, old.address, `${now.address}, ${how}`);
      }
    }
    return result;
  }

  /** An upgrade is the active release's output, taken further by new steps. Finds whatever else has happened to it. */
  #changeBehindUpgrade(recipient: string, old: Output, now: Output): Comparison | undefined {
    const { version } = old;
    const inVersion = (after: string): Comparison => changeOf(recipient, `version ${version}`, after);
    if (compareVersions(now.version, version) <= 0) return inVersion(`version ${now.version}`);
    const active = new Rerun(this.#active, old.plan, old.destination);
    const candidate = new Rerun(this.#candidate, now.plan, now.destination);
    const common = candidate.version(version);
    if (!common) return inVersion(`version ${now.version}, with no version ${version} to compare`);
    if (candidate.address(common) !== old.address) return changeOf(recipient, old.address, candidate.address(common));

    const migrated = candidate.migrated(version);
    if (migrated === undefined) return inVersion(`version ${now.version}, not by way of a valid version ${version}`);
    // Only the newest version has a model, so the active release's output may differ by its model alone.
    if (!equalJson(migrated, old.read()) && !equalJson(migrated, active.migrated(version)))
      return { outcome: "changed", differences: (mask) => differences(active.migrated(version), migrated, mask) };

    const unwritten = candidate.unwritten(now.version);
    const known = new Set(unwritten.length > 0 ? active.unwritten(version) : []);
    const lost = unwritten.find((pointer) => !known.has(pointer));
    if (lost !== undefined)
      return {
        outcome: "changed",
        differences: (mask) => [{ path: mask.path(lost), after: "no column in csv.columns" }],
      };

    const built = this.#hasModels ? active.built(version) : undefined;
    if (built === undefined) return undefined;
    const expected = equalJson(built, migrated)
      ? candidate.migrated(now.version)
      : candidate.carried(built, common, now.version);
    if (expected === undefined)
      return inVersion(`version ${now.version}, whose steps do not take what the old model gave`);
    // The model of a new version may add fields. Only a step may drop one, or give it another value.
    const found = candidate.built(now.version);
    const altered = (mask: Mask): Difference[] => differences(expected, found, mask, { skipsAdded: true });
    return altered(NO_MASK).length > 0 ? { outcome: "changed", differences: altered } : undefined;
  }
}

function constantsOf({ plan }: Output): JsonValue {
  return { ...plan.call?.context.constants };
}

function outputsOf(plan: Plan, pipeline: Pipeline): Map<string, Output> {
  const outputs = new Map(plan.outputs.map((output) => [output.destination.id, outputOf(plan, output, pipeline)]));
  if (plan.call) {
    const { object, context } = plan.call;
    const read = (): JsonValue => orElse(() => toJsonValue(object), null);
    outputs.set("handler", { plan, address: context.type, version: context.version, read });
  }
  return outputs;
}

function outputOf(plan: Plan, { destination, message, route, recipient }: OutgoingMessage, pipeline: Pipeline): Output {
  const { body, original, properties } = message;
  const version = recipient?.target.version ?? FORWARDED;
  // Other forms may wrap, compress or encode the payload, where no mask would find a value.
  const readPayload = (): JsonValue => (recipient && new Rerun(pipeline, plan, destination).built(version)) ?? null;
  return {
    plan,
    destination,
    address: recipient ? addressOf(recipient.typeName, recipient.templates.route.text) : FORWARDED,
    sentAs: original
      ? inspect([properties, route, message.headers], { depth: null, maxStringLength: null })
      : addressOf(properties.type, route),
    version,
    bytes: body,
    read:
      recipient && destination.config.output === "plain" && !isTyped(destination) ? () => jsonOf(body) : readPayload,
  };
}

function isTyped({ config }: ConfiguredDestination): boolean {
  return [xmlCodec, ...BINARY_CODECS].some(({ name }) => name === config.format);
}

function jsonOf(body: Buffer): JsonValue {
  return orElse(() => parseJson(body.toString(), DEEPEST), body.toString("latin1"));
}

function orElse(read: () => JsonValue, fallback: JsonValue): JsonValue {
  try {
    return read();
  } catch {
    return fallback;
  }
}
