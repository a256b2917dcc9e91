import { type Fault, type FaultCode, FaultError, faultOf } from "../../base/fault.ts";
import { type Problem, SetupError } from "../../base/problems.ts";
import type { Codec, DecodeContext, Payload } from "../codecs/codec.ts";
import { declaredFormat, hasSchemaIdHeader } from "../codecs/declared.ts";
import type { ProducerConvention } from "../conventions/convention.ts";
import { type Unembedded, withoutEmbeddedHeaders } from "../conventions/embedded-headers.ts";
import { defaultTypingIn } from "../conventions/jackson-wrappers.ts";
import { currentBudget, OverBudget } from "../json/budget.ts";
import { NonFiniteError } from "../json/non-finite.ts";
import { shorten } from "../json/stringify.ts";
import type { JsonValue } from "../json/value.ts";
import { DELETED, isDeletion } from "../messages/change-event.ts";
import type { Message } from "../messages/message.ts";
import type { RegisteredType, Registry, TypeVersion } from "../registry/registry.ts";
import type { Coerces } from "../schemas/coerce.ts";
import { mayMean } from "../schemas/navigate.ts";
import { accept, type VersionMatch } from "./accept.ts";
import { decode, hasOwnCodec, onlyPayload } from "./decode.ts";
import { type Content, DecodeRecorder, type DecodeTrace } from "./decode-trace.ts";
import { Envelopes, opened } from "./envelopes.ts";
import { type Identified, Identifier } from "./identify.ts";
import { Layers } from "./layers.ts";
import { NameReader } from "./name-reader.ts";
import type { PipelineOptions } from "./options.ts";
import { checkRepeatedTags } from "./repeated-tags.ts";
import type { TagOptions } from "./tag-options.ts";

/** A message that is valid as it was sent. */
export interface Accepted {
  ok: true;
  identified: Identified;
  matches: readonly VersionMatch[];
  /** The version it was sent at. */
  source: TypeVersion;
  /** What it took to make it valid. */
  coerces: Coerces;
}

export interface Rejected {
  ok: false;
  /** The message received or, for an item of a batch, one that holds it alone. */
  message: Message;
  fault: Fault;
  /** Set once its type is known. An envelope may have given them. */
  ids?: Pick<Identified, "messageId" | "correlationId">;
}

type ReadResult = Accepted | Rejected;

export type Examined = ReadResult & { trace: DecodeTrace };

/** From bytes to payloads that are identified and valid as sent. */
export class PayloadReader {
  readonly names: NameReader;
  readonly tag: TagOptions;
  readonly context: DecodeContext;
  readonly #registry: Registry;
  readonly #decode: (message: Message, recorder?: DecodeRecorder) => Payload[];
  readonly #hasOwnCodec: (message: Message) => boolean;
  readonly #envelopes: Envelopes;
  readonly #layers: Layers;
  readonly #identifier: Identifier;
  readonly #coerces: boolean;
  /** Set while a message is examined, and the trace while one of its items is. */
  #recorder: DecodeRecorder | undefined;
  #trace: DecodeTrace | undefined;

  /** Throws a SetupError when the options name a producer or candidate that does not exist. */
  constructor(
    context: DecodeContext & { registry: Registry },
    { tag, coerce, file = "options" }: PipelineOptions & { file?: string },
    codecs: readonly Codec[],
    producers: readonly ProducerConvention[],
  ) {
    const names = new NameReader(context.registry, tag.pattern ?? []);
    this.names = names;
    this.tag = tag;
    this.context = context;
    this.#registry = context.registry;
    this.#decode = (message, recorder) => decode(message, recorder ? [recorder, ...codecs] : codecs, context);
    this.#hasOwnCodec = (message) =>
      declaredFormat(message) !== undefined || hasSchemaIdHeader(message) || hasOwnCodec(message, codecs, context);
    this.#envelopes = new Envelopes(producers, tag.producer, {
      limits: context.limits,
      nonFinite: context.options?.nonFinite,
      knows: (name) => names.read(name) !== undefined,
      decode: (body, contentType) => {
        const inner = (): Payload =>
          onlyPayload(this.#decode({ body, properties: { contentType }, headers: {} }, this.#recorder));
        return this.#recorder ? this.#recorder.once(body, contentType, inner) : inner();
      },
    });
    this.#layers = new Layers(this.#envelopes, tag);
    this.#identifier = new Identifier(names, this.#envelopes, tag);
    this.#coerces = coerce;
    const problems: Problem[] = [
      ...this.#envelopes.problems.map((message) => ({ file, at: "tag.producer", message })),
      ...(tag.candidates ?? [])
        .filter((name) => !names.read(name))
        .map((name) => ({ file, at: "tag.candidates", message: names.unknown(name).message })),
    ];
    if (problems.length > 0) throw new SetupError(problems);
  }

  /** One outcome, or one for each item of a batch. */
  read(message: Message, maySplit = true): ReadResult[] {
    try {
      if (message.properties.offset !== undefined) checkRepeatedTags(message, this.tag);
      const unembedded = this.unembedded(message)?.message;
      if (unembedded) return this.#readBody(unembedded, maySplit).map((item) => asSentIn(message, unembedded, item));
    } catch (thrown) {
      return [{ ok: false, message, fault: this.#withTaggedType(faultOf(thrown, "UNDECODABLE"), message) }];
    }
    return this.#readBody(message, maySplit);
  }

  /** Set when headers are embedded in the body, unless that is declared binary or a codec of the user's reads it. Throws a FaultError. */
  unembedded(message: Message): Unembedded | undefined {
    return withoutEmbeddedHeaders(message, this.context.limits, this.#hasOwnCodec);
  }

  #readBody(message: Message, maySplit: boolean): ReadResult[] {
    let payloads: Payload[];
    try {
      payloads = this.#decode(message, this.#recorder);
    } catch (thrown) {
      const data = thrown instanceof NonFiniteError ? thrown.data : undefined;
      return [{ ok: false, message, fault: this.#withTaggedType(faultOf(thrown, "UNDECODABLE"), message, data) }];
    }
    if (this.#recorder) return payloads.flatMap((payload) => this.#examinePayload(payload, maySplit));
    if (payloads.length !== 1) return payloads.flatMap((payload) => this.#readPayload(payload, maySplit));
    return this.#readPayload(payloads[0] as Payload, maySplit);
  }

  typeNamedOutsideBody(message: Message): RegisteredType | undefined {
    return this.#identifier.typeOfUnread(message);
  }

  /** Like `read`, and each outcome has what was seen on the way. */
  examine(message: Message): Examined[] {
    const recorder = new DecodeRecorder();
    this.#recorder = recorder;
    try {
      const items = this.read(message) as Examined[];
      for (const item of items) {
        item.trace ??= { matches: [] };
        item.trace.body = recorder.bodies.get(sentMessage(item));
      }
      return items;
    } finally {
      this.#recorder = this.#trace = undefined;
    }
  }

  #examinePayload(payload: Payload, maySplit: boolean): ReadResult[] {
    const trace: DecodeTrace = { body: undefined, sent: payload.fault ? undefined : payload, matches: [] };
    this.#trace = trace;
    this.#recorder?.forgetEnvelope();
    const results = this.#readPayload(payload, maySplit);
    const [only] = results;
    // The items of a batch are messages of their own, and have been examined as such.
    if (!only || sentMessage(only) !== payload.message) return results;
    if (only.ok) [trace.matches, trace.readAt] = [only.matches.map(({ data }) => data), only.matches.at(-1)?.source];
    trace.opened = only.ok
      ? only.identified.payload
      : "opened" in trace
        ? trace.opened
        : trace.sent && this.#openedAnyway(payload);
    trace.enclosed = this.#recorder?.enclosed;
    (only as Examined).trace = trace;
    return results;
  }

  /** Whatever its type. */
  #openedAnyway(payload: Payload): Content | undefined {
    try {
      const envelopes = this.#envelopes.read(payload);
      const wrapping = envelopes.find(({ open }) => open);
      return opened(payload, wrapping, envelopes);
    } catch {
      return undefined;
    }
  }

  /** Layers that the settings do not ask for are taken off only when the message cannot be read with them on. */
  #readPayload(payload: Payload, maySplit: boolean): ReadResult[] {
    if (payload.fault) return this.#readPlainly(payload, maySplit);
    const results =
      (this.#layers.areAskedFor && this.#readInLayers(payload, maySplit, false)) ||
      this.#readPlainly(payload, maySplit);
    const [only] = results;
    if (!only || (only.ok ? !isTakenByOversight(only) : only.fault.code === "LIMIT_EXCEEDED")) return results;
    return (sentMessage(only) === payload.message && this.#readInLayers(payload, maySplit, true)) || results;
  }

  /** Undefined when the message has no layers. */
  #readInLayers(payload: Payload, maySplit: boolean, goesOn: boolean): ReadResult[] | undefined {
    const trace = this.#trace;
    try {
      const peeled = this.#layers.peel(payload, goesOn);
      if (!peeled) return undefined;
      const batch = maySplit && !goesOn ? this.#envelopes.split(payload) : undefined;
      if (batch) return batch.flatMap((item) => this.read(item, false));
      if (trace) {
        trace.expanded = peeled.expanded;
        trace.opened = peeled.innermost.wrap ? undefined : peeled.innermost.payload;
      }
      const found = this.#identifier.byLayers(payload, peeled);
      if ("items" in found) return found.items.flatMap((item) => this.read(item, false));
      if ("candidates" in found) return [this.#fittingCandidate(found.candidates)];
      const identified = found.open();
      if (trace) trace.opened = identified.payload;
      return [this.#acceptLeniently(identified)];
    } catch (thrown) {
      const { message } = payload;
      return [{ ok: false, message, fault: this.#withTaggedType(faultOf(thrown, "UNDECODABLE"), message) }];
    }
  }

  /** A body with the worker's own tags is looked into for an envelope or other tags only when it is invalid whole. */
  #readPlainly(payload: Payload, maySplit: boolean): ReadResult[] {
    let whole: ReadResult | undefined;
    try {
      const identified = this.#identifier.byOwnTags(payload);
      whole = identified && this.#accept(identified, false);
      if (whole?.ok && defaultTypingIn(payload) !== "shown") return [whole];
      const items = maySplit ? this.#envelopes.split(payload) : undefined;
      if (items) return items.flatMap((item) => this.read(item, false));
      const found = this.#identifier.byProducer(payload);
      if ("candidates" in found) return [this.#fittingCandidate(found.candidates)];
      whole = found.whole ? this.#accept(found.whole, false) : whole;
      if (whole?.ok && defaultTypingIn(payload) !== "shown") return [whole];
      const inner = found.open();
      const kept =
        inner.opening?.notation && defaultTypingIn(payload) === "possible" && this.#withWrappersAsData(inner);
      if (kept) return [kept];
      const result = this.#acceptLeniently(inner);
      return [result.ok ? result : whole?.ok ? whole : (this.#withWrappersAsData(inner) ?? result)];
    } catch (thrown) {
      const fault = faultOf(thrown, "UNDECODABLE");
      if (payload.fault)
        return [{ ok: false, message: payload.message, fault: this.#withTaggedType(fault, payload.message) }];
      const type = whole?.ok === false ? whole.fault.type : undefined;
      return [{ ok: false, message: payload.message, fault: type === undefined ? fault : { type, ...fault } }];
    }
  }

  /** For a schema that describes the wrappers of Jackson's default typing. */
  #withWrappersAsData(identified: Identified): Accepted | undefined {
    const { opening } = identified;
    if (!opening?.notation || opening.envelope || !defaultTypingIn(opening.sent)) return undefined;
    const result = this.#accept(
      { ...identified, payload: opening.sent, opening: { ...opening, notation: undefined } },
      false,
    );
    return result.ok ? result : undefined;
  }

  /** As it is, and then with as little coercion as will do. */
  #acceptLeniently(identified: Identified): ReadResult {
    if (this.#trace) this.#trace.identified = identified;
    let result = this.#accept(identified, false);
    if (!result.ok && identified.envelopes.some(({ writesEmptyMapAsList }) => writesEmptyMapAsList))
      result = this.#accept(identified, "emptyMaps");
    return result.ok || !this.#coerces ? result : this.#accept(identified, true);
  }

  #accept(identified: Identified, coerces: Coerces): ReadResult {
    try {
      const matches = accept(this.#trace ? watched(identified, this.#trace) : identified, coerces);
      return { ok: true, identified, matches, source: (matches[0] as VersionMatch).source, coerces };
    } catch (thrown) {
      const result = rejected(thrown, "INVALID", identified, identified.version);
      // It may well fit, so no other version or type can win in its place.
      if (thrown instanceof OverBudget) throw new OverBudget(result.fault.code, result.fault.message, result.fault);
      return result;
    }
  }

  /** One that fits as it is wins over any that would fit by coercion. Throws a FaultError unless exactly one does. */
  #fittingCandidate(candidates: readonly Identified[]): Accepted {
    let results = candidates.map((candidate) => this.#accept(candidate, false));
    if (this.#coerces && !results.some(({ ok }) => ok)) results = candidates.map((each) => this.#accept(each, true));
    const [first, ...others] = results.filter((result) => result.ok);
    if (first && others.length === 0) return first;
    if (first) {
      const names = [first, ...others].map(({ identified: { type }, source }) => `${type.name}@${source.version}`);
      throw new FaultError("AMBIGUOUS_TYPE", `The message names no type and fits several: ${names.join(", ")}`, {
        found: names.join(", "),
        expected: "exactly one of tag.candidates",
        remedy: "Make their schemas tell them apart, shorten tag.candidates, or have the type tagged.",
      });
    }
    const reasons = results.flatMap((result) => (result.ok ? [] : shorten(result.fault.message, 300)));
    const summary = `The message names no type and fits no candidate. ${shorten(reasons.join("; "), 2000)}`;
    throw new FaultError("UNTAGGED", summary, {
      expected: `one of ${candidates.map(({ type }) => type.name).join(", ")}`,
      remedy: "Add its type to tag.candidates, or have the type tagged.",
    });
  }

  /** An unreadable body still groups under its type when the message names one. */
  #withTaggedType(fault: Fault, message: Message, data?: JsonValue): Fault {
    const { type: property = "" } = message.properties;
    const type = (this.#identifier.typeOfUnread(message, data) ?? this.#registry.resolve(property)?.type)?.name;
    return type === undefined ? fault : { type, ...fault };
  }
}

/** The message that holds the item alone. */
export function sentMessage(item: ReadResult): Message {
  return item.ok ? item.identified.payload.message : item.message;
}

/** Whether a text or array is valid only because an object's schema has no `type`. */
function isTakenByOversight({ matches, source }: Accepted): boolean {
  const { data } = matches[0] as VersionMatch;
  return typeof data === "string"
    ? !mayMean(source.schema, "string")
    : Array.isArray(data) && !mayMean(source.schema, "array");
}

/** A result for `inner` as one for the message that held it. The items of a batch stay messages of their own. */
function asSentIn(message: Message, inner: Message, item: ReadResult): ReadResult {
  if (sentMessage(item) !== inner) return item;
  if ("trace" in item) (item as Examined).trace.hasEmbeddedHeaders = true;
  if (!item.ok) return { ...item, message };
  return { ...item, identified: { ...item.identified, payload: { ...item.identified.payload, message } } };
}

/** Notes the data that validation is given, which is lost when it fails. */
function watched(identified: Identified, trace: DecodeTrace): Identified {
  const { matches } = trace;
  const { payload } = identified;
  const { message, data, tag, readAs } = payload;
  if (!readAs) {
    matches.push(data);
    return identified;
  }
  const noting = (version: TypeVersion): JsonValue => {
    const read = readAs.call(payload, version);
    matches.push(read);
    trace.readAt = version;
    currentBudget().keep();
    return read;
  };
  return { ...identified, payload: { message, data, tag, readAs: noting, skipped: payload.skipped } };
}

export function rejected(
  thrown: unknown,
  code: FaultCode,
  { payload, type, headers, messageId, correlationId }: Identified,
  source: TypeVersion | undefined,
): Rejected {
  const fault = faultOf(thrown, code);
  if (fault.path === `/${DELETED}` && isDeletion(headers))
    fault.remedy = `Upcaster adds "${DELETED}": "true" to a row that Debezium reports as deleted. Declare it as a string in each version of ${type.name}, or have the schema describe the whole event, with "before" and "after".`;
  const version = "version" in fault ? fault.version : source?.version;
  const ids = { messageId, correlationId };
  return { ok: false, message: payload.message, fault: { ...fault, type: type.name, version }, ids };
}
