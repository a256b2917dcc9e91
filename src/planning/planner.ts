import { randomUUID } from "node:crypto";
import { FaultError } from "../base/fault.ts";
import { type Problem, SetupError } from "../base/problems.ts";
import type { WorkerConfig } from "../config/config.ts";
import { markupOf } from "../core/codecs/markup.ts";
import { ownMarks } from "../core/codecs/own-marks.ts";
import { Inspector } from "../core/inspection/inspector.ts";
import { withBudget } from "../core/json/budget.ts";
import { isJsonObject, type JsonValue } from "../core/json/value.ts";
import type { RegistryFiles } from "../core/loading/files.ts";
import { Mask } from "../core/masking/mask.ts";
import { type KeyFinder, type KeyLookup, keyFinder } from "../core/messages/key.ts";
import { isTombstone, type Message } from "../core/messages/message.ts";
import { needsSentData } from "../core/original/payload.ts";
import { type DecodeTrace, needsSchema } from "../core/pipeline/decode-trace.ts";
import { type Diversion, type Emitted, emittedFailure, emittedMessages } from "../core/pipeline/diversion.ts";
import {
  type Accepted,
  type Examined,
  Pipeline,
  type Rejected,
  rejected,
  sentMessage,
} from "../core/pipeline/pipeline.ts";
import { headersAt } from "../core/pipeline/row-before.ts";
import { narrowedName } from "../core/registry/generics.ts";
import type { RegisteredType, Registry } from "../core/registry/registry.ts";
import type { ConfiguredDestination } from "./destinations.ts";
import { Forwarder } from "./forwarding.ts";
import { type Handler, type Handlers, handlersByType } from "./handlers.ts";
import type { OutputForm } from "./outgoing.ts";
import type { Carried, Plan } from "./plan.ts";
import { addressed } from "./recipient.ts";
import { declaredType, Router } from "./routing.ts";
import { SchemaTexts } from "./schema-texts.ts";
import { SearchKeys } from "./search-keys.ts";
import { Tombstones } from "./tombstones.ts";
import { isWanted } from "./wanted.ts";

const NO_KEYS: readonly string[] = [];

/** Where a registry came from. One that a program supplies has neither. */
export interface Provenance {
  files?: RegistryFiles;
  release?: string;
}

/** What a planner needs besides a registry. */
export interface PlannerSetup {
  config: WorkerConfig;
  destinations: readonly ConfiguredDestination[];
  handlers: Handlers;
}

/** One registry applied to one worker's destinations and handlers. */
export class Planner {
  readonly registry: Registry;
  readonly schemaTexts: SchemaTexts;
  readonly release: string | undefined;
  readonly pipeline: Pipeline;
  readonly inspector: Inspector;
  readonly searchKeys: SearchKeys;
  readonly #router: Router;
  readonly #handlers: Map<RegisteredType, Handler>;
  readonly #forwarder: Forwarder | undefined;
  readonly #tombstones: Tombstones;
  readonly #dropsUnrouted: boolean;
  readonly #isWrapped: boolean;
  readonly #findOrderKey: KeyFinder | undefined;
  readonly #examines: boolean;

  /** Throws a SetupError when the registry cannot serve the config. */
  constructor(
    registry: Registry,
    { config, destinations, handlers }: PlannerSetup,
    { files = {}, release }: Provenance = {},
  ) {
    const problems: Problem[] = [];
    this.registry = registry;
    this.pipeline = new Pipeline(registry, config, config.extensions);
    this.schemaTexts = new SchemaTexts(registry.types, files);
    this.release = release;
    this.inspector = new Inspector(this.pipeline);
    this.#handlers = handlersByType(handlers, registry, config.file, problems);
    const isHandled = (type: RegisteredType): boolean => this.#handlerOf(type) !== undefined;
    this.#router = new Router(this.pipeline, destinations, isHandled, config.file, problems);
    this.#forwarder =
      config.unknownTypes === "forward" ? new Forwarder(this.pipeline, destinations, release) : undefined;
    this.#dropsUnrouted = config.unrouted === "drop";
    this.#findOrderKey = config.ordering && keyFinder(config.ordering.key);
    this.#tombstones = new Tombstones({
      pipeline: this.pipeline,
      router: this.#router,
      destinations,
      release,
      dropsUnrouted: this.#dropsUnrouted,
      findOrderKey: this.#findOrderKey,
    });
    this.#isWrapped = config.wrapped;
    this.searchKeys = new SearchKeys(config);
    this.#examines = !this.inspector.masker.paths.isEmpty || this.searchKeys.needsContent;
    if (problems.length > 0) throw new SetupError(problems);
  }

  /** Synchronous, with no effects, and never throws. `messageId` is the one an earlier attempt gave the output. */
  plan(message: Message, messageId?: string): (Plan | Rejected)[] {
    if (isTombstone(message)) return [this.#tombstones.plan(message)];
    return withBudget(this.pipeline.limits, () => {
      const { seen } = ownMarks;
      const items = this.#examines ? undefined : this.pipeline.read(message);
      if (!items || ownMarks.seen !== seen)
        return this.#withEmitted(this.#planExamined(this.pipeline.examine(message), messageId));
      if (items.length === 1) return this.#withEmitted([this.#tryItem(items[0] as Accepted | Rejected, messageId)]);
      const plans = items.map((item) => Object.assign(this.#tryItem(item, undefined), { isInBatch: true }));
      return this.#withEmitted(wholeWhereShared(plans));
    });
  }

  /** Like `plan`, with a key of the message as a whole. In the body of a batch, that is the first item's. */
  planWithKey(message: Message, findKey: KeyFinder): { items: (Plan | Rejected)[]; key: string | undefined } {
    if (isTombstone(message))
      return { items: this.plan(message), key: findKey(message, undefined) ?? message.properties.recordKey };
    return withBudget(this.pipeline.limits, () => {
      const items = this.pipeline.examine(message);
      const first = items.find(({ trace }) => trace.sent);
      const key = findKey(message, keyedContent(first?.trace), first && this.#keyLookup(first));
      return { items: this.#withEmitted(this.#planExamined(items, undefined)), key };
    });
  }

  /** The ordering key of an item that any planner of this config made. Undefined when it has none. Decodes nothing. */
  orderKeyOf(item: (Plan | Rejected) & Carried): string | undefined {
    return item.orderKey ?? this.#findOrderKey?.(item.message, undefined);
  }

  /** XML is looked into by all the versions of its type, so that one which is parked has the key that it would have otherwise. */
  #keyLookup(item: Examined): KeyLookup | undefined {
    const sent = markupOf(item.trace.sent);
    if (!sent) return undefined;
    const { registry } = this.pipeline;
    const type = item.ok ? item.identified.type : registry.find(item.fault.type ?? "")?.type;
    const versions = type?.versions ?? registry.types.map(({ newest }) => newest);
    return (keys) => sent.valueAt(keys, versions) ?? markupOf(item.trace.opened)?.valueAt(keys, versions);
  }

  #planExamined(items: readonly Examined[], messageId: string | undefined): (Plan | Rejected)[] {
    const { masker } = this.inspector;
    const isInBatch = items.length > 1;
    const plans = items.map((item): (Plan | Rejected) & Carried => {
      const key = this.#findOrderKey?.(sentMessage(item), keyedContent(item.trace), this.#keyLookup(item));
      // Protobuf reads a string that was never set as empty.
      const orderKey = key === "" && item.trace.sent?.data === null ? undefined : key;
      const mask = masker.maskOfItem(item, isInBatch);
      const searchKeys = !item.ok || this.searchKeys.isInBody ? this.searchKeys.inContent(item) : NO_KEYS;
      const planned = this.#tryItem(item, items.length === 1 ? messageId : undefined, mask);
      if (!planned.ok) {
        const { message, fault, ids } = planned;
        return { ok: false, message, fault, ids, mask, orderKey, searchKeys, isInBatch };
      }
      planned.mask ??= mask;
      planned.orderKey = orderKey;
      planned.searchKeys = searchKeys;
      if (isInBatch) planned.isInBatch = true;
      return planned;
    });
    return isInBatch ? wholeWhereShared(plans) : plans;
  }

  #tryItem(item: Accepted | Rejected, earlierId: string | undefined, mask?: Mask): Plan | Rejected {
    if (!item.ok) return this.#forwarder?.plan(item) ?? item;
    try {
      const messageId = earlierId ?? (item.identified.messageId || randomUUID());
      const diversion = this.pipeline.diversionOf(item);
      const emitted = diversion && this.#planEmitted(item, diversion.emitted, messageId, mask);
      const plan = this.#planItem(item, messageId, mask, diversion);
      if (plan.ok && emitted) plan.emitted = emitted;
      const { skipped } = item.identified.payload;
      if (plan.ok && skipped?.rows) [plan.skippedRows, skipped.rows] = [skipped.rows, 0];
      return plan;
    } catch (thrown) {
      return rejected(thrown, "PUBLISH_FAILED", item.identified, item.source);
    }
  }

  /** Throws a FaultError unless all of them can go out. */
  #planEmitted({ identified }: Accepted, emitted: readonly Emitted[], messageId: string, mask?: Mask): Plan[] {
    const holdsSecrets = (data: JsonValue): boolean =>
      mask !== undefined && this.inspector.masker.hidesByValue(mask, data);
    return emittedMessages(identified, emitted, messageId, holdsSecrets).flatMap((message, at) =>
      this.plan(message).map((item: (Plan | Rejected) & Carried) => {
        if (!item.ok) throw emittedFailure(emitted[at] as Emitted, item.mask?.fault(item.fault) ?? item.fault);
        return item;
      }),
    );
  }

  /** What a message makes follows it, in the same line. */
  #withEmitted(items: (Plan | Rejected)[]): (Plan | Rejected)[] {
    if (!this.pipeline.diverts) return items;
    return items.flatMap((item): (Plan | Rejected)[] => {
      if (!item.ok || !item.emitted) return [item];
      const orderKey = this.orderKeyOf(item);
      // They have its headers, which may repeat its marked values.
      const masks = ({ mask }: Plan): Mask | undefined =>
        mask && item.mask ? Mask.joining(mask.paths, [mask, item.mask]) : mask;
      return [
        item,
        ...item.emitted.map((plan) =>
          Object.assign(plan, { orderKey, mask: masks(plan), madeOf: plan.madeOf ?? item }),
        ),
      ];
    });
  }

  #handlerOf(type: RegisteredType): Handler | undefined {
    const own = this.#handlers.get(type);
    if (own || !type.generic || this.#handlers.size === 0) return own;
    const narrowed = this.pipeline.registry.find(narrowedName(type))?.type;
    return this.#handlers.get(narrowed ?? type) ?? this.#handlers.get(declaredType(type));
  }

  #planItem(accepted: Accepted, messageId: string, mask: Mask | undefined, diversion?: Diversion): Plan | Rejected {
    const { identified, source } = accepted;
    const { type, payload, correlationId } = identified;
    const end = diversion?.endsBefore;
    const all = this.#router.recipientsOf(type);
    const groups = end ? all.filter(({ target }) => target.index < end.index) : all;
    const plan: Plan = {
      ok: true,
      message: payload.message,
      source,
      messageId,
      sentId: identified.sentId,
      release: this.release,
      call: undefined,
      outputs: [],
      mask,
      orderKey: undefined,
    };
    if (end) plan.endsEarly = true;
    for (const group of groups) {
      const preserve = group !== groups[groups.length - 1] || (group.hasOriginal && needsSentData(accepted));
      const upcast = this.pipeline.upcast(accepted, group.target, preserve, group.pins);
      if (!upcast.ok) return upcast;
      const converted = { accepted, upcast, pins: group.pins, messageId, release: this.release };
      const sent = { message: payload.message, name: identified.sentName };
      let last: { form: OutputForm; typeName: string; message: Message } | undefined;
      for (const recipient of group.recipients) {
        const { destination, form, templates } = recipient;
        if (destination.config.when && !isWanted(destination, upcast.data, identified)) continue;
        const typeName = templates.typeName?.require(sent) ?? group.typeName;
        if (last?.form !== form || last.typeName !== typeName)
          last = { form, typeName, message: form(converted, typeName) };
        const output = addressed(last.message, sent, destination, templates, recipient);
        if (this.#isWrapped)
          Object.assign(output, { object: upcast.object, isEnveloped: identified.opening?.envelope !== undefined });
        plan.outputs.push(output);
      }
      const handler = group.isHandled ? this.#handlerOf(type) : undefined;
      if (handler) {
        const versions = { fromVersion: source.version, version: type.newest.version };
        const context = {
          type: type.name,
          ...versions,
          messageId,
          correlationId,
          headers: headersAt(this.pipeline, accepted, group.target, group.pins),
          constants: type.settings.constants ?? {},
        };
        // A handler's error may quote a value as the migration left it.
        if (mask && source !== upcast.target) plan.mask = this.inspector.masker.extended(mask, upcast.data);
        plan.call = { handler, object: upcast.object, context };
      }
    }
    if (plan.outputs.length > 0 || plan.call || (end && !diversion.isDiscarded)) return plan;
    if (!end && !this.#dropsUnrouted) throw unrouted(type, groups.length > 0);
    plan.dropped = end ? "discarded" : "unrouted";
    return plan;
  }
}

function unrouted({ name }: RegisteredType, isFiltered: boolean): FaultError {
  const [what, how] = isFiltered
    ? [`this ${name}`, 'Widen a destination\'s "when"']
    : [name, 'Add it to the "types" of a destination'];
  return new FaultError("PUBLISH_FAILED", `No destination or handler takes ${what}`, {
    remedy: `${how}, or set unrouted: drop.`,
  });
}

/** The body as sent or, in a format that needs its type to be read at all, as that type reads it. */
function keyedContent(trace: DecodeTrace | undefined): JsonValue | undefined {
  const data = trace?.expanded ?? trace?.sent?.data;
  return trace?.sent?.readAs && (!isJsonObject(data) || needsSchema(trace)) ? (trace.matches[0] ?? data) : data;
}

/** Items that a codec gave one message cannot be replayed apart. If one fails, it stands for them all, and none is sent. */
function wholeWhereShared(items: readonly (Plan | Rejected)[]): (Plan | Rejected)[] {
  const firstFailed = new Map(items.toReversed().flatMap((item) => (item.ok ? [] : [[item.message, item] as const])));
  return items.filter((item) => (firstFailed.get(item.message) ?? item) === item);
}
