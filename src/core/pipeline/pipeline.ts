import type { Limits } from "../../base/limits.ts";
import { BUILT_IN_CODECS } from "../codecs/built-in.ts";
import type { Codec } from "../codecs/codec.ts";
import { BUILT_IN_CONVENTIONS } from "../conventions/built-in.ts";
import type { ProducerConvention } from "../conventions/convention.ts";
import { withBudget } from "../json/budget.ts";
import { withoutNestedTypes } from "../json/nested-type.ts";
import { equalJson, type JsonValue } from "../json/value.ts";
import { type CoreExtensions, extensionsOf, joinedExtensions } from "../loading/extensions.ts";
import type { Message } from "../messages/message.ts";
import { Builder, type Built } from "../models/builder.ts";
import type { Registry, TypeVersion } from "../registry/registry.ts";
import { type Diversion, diversionOf, diverts, isEmitted } from "./diversion.ts";
import { migrate } from "./migrate.ts";
import type { Pins } from "./nested-migrator.ts";
import type { PipelineOptions } from "./options.ts";
import { type Accepted, type Examined, PayloadReader, type Rejected, rejected, sentMessage } from "./payload-reader.ts";
import { withKeptTags } from "./telling-tags.ts";

export { type Accepted, type Examined, type Rejected, rejected, sentMessage };

/** A message at the version that was asked for. At any but the newest, `object` is the data. */
export interface Upcast extends Built {
  ok: true;
  target: TypeVersion;
  /** The bytes as received, when they are still exactly `data`. */
  json: Buffer | undefined;
}

/** Decode to build: synchronous, with no I/O. Bad data is a result, never an exception. */
export class Pipeline {
  readonly registry: Registry;
  readonly codecs: readonly Codec[];
  readonly conventions: readonly ProducerConvention[];
  readonly limits: Limits;
  /** Whether any step discards or makes messages. */
  readonly diverts: boolean;
  readonly #emittedReader: PayloadReader;
  readonly #reader: PayloadReader;
  readonly #readersBySource: ReadonlyMap<string | undefined, PayloadReader>;
  readonly #builder: Builder;
  readonly #nestedBuilder: Builder;

  /**
   * The registry's extensions are asked first, then those `given`, then the built-in ones.
   * Throws a SetupError when the options name a producer or candidate that does not exist.
   */
  constructor(
    registry: Registry,
    options: PipelineOptions & { bySource?: ReadonlyMap<string, PipelineOptions> },
    given: CoreExtensions = {},
  ) {
    const { codecs, producers } = joinedExtensions(extensionsOf(registry), given);
    this.registry = registry;
    this.limits = options.limits;
    this.codecs = [...codecs, ...BUILT_IN_CODECS];
    this.conventions = [...producers, ...BUILT_IN_CONVENTIONS];
    const readerFor = (own: PipelineOptions): PayloadReader =>
      new PayloadReader({ registry, limits: own.limits, options: own }, own, this.codecs, producers);
    this.#reader = readerFor(options);
    this.#readersBySource = new Map(Array.from(options.bySource ?? [], ([address, own]) => [address, readerFor(own)]));
    this.#emittedReader = readerFor({ ...options, tag: { producer: ["none"] }, coerce: false, charset: undefined });
    this.diverts = registry.types.some(({ versions }) => versions.some(diverts));
    this.#builder = new Builder(registry);
    this.#nestedBuilder = new Builder(registry, true);
  }

  /** One for each source. */
  get readers(): PayloadReader[] {
    return this.#readersBySource.size > 0 ? [...this.#readersBySource.values()] : [this.#reader];
  }

  /** The one with the options of the message's source. */
  readerOf(message: Message): PayloadReader {
    const { source } = message;
    if (isEmitted(message)) return this.#emittedReader;
    return (source !== undefined && this.#readersBySource.get(source)) || this.#reader;
  }

  /** Decodes, identifies and validates. One result, or one for each item of a batch. */
  read(message: Message): (Accepted | Rejected)[] {
    return withBudget(this.limits, () => this.readerOf(message).read(message));
  }

  /** Like `read`, and each result has what was seen on the way, for keys and masks. */
  examine(message: Message): Examined[] {
    return withBudget(this.limits, () => this.readerOf(message).examine(message));
  }

  /** Ask it before `upcast`, which knows nothing of the steps that discard or make messages. Throws a FaultError. */
  diversionOf(accepted: Accepted): Diversion | undefined {
    return this.diverts ? withBudget(this.limits, () => diversionOf(accepted, this.registry)) : undefined;
  }

  /**
   * Migrates, validates and builds. Set `preserve` on every call for one message but the last.
   * `pins` are for the arguments of a generic type.
   */
  upcast(accepted: Accepted, target: TypeVersion, preserve: boolean, pins?: Pins): Upcast | Rejected {
    return withBudget(this.limits, () => this.#upcast(accepted, target, preserve, pins));
  }

  #upcast(accepted: Accepted, target: TypeVersion, preserve: boolean, pins: Pins | undefined): Upcast | Rejected {
    const { identified, matches, source } = accepted;
    const { payload, type } = identified;
    try {
      const migrated = migrate(identified, matches, target, preserve, pins);
      if (identified.nesting && matches.some(({ holdsTypes }) => holdsTypes))
        return this.#withNestedTypes(accepted, target, migrated);
      const { object, data, sharesData }: Built =
        target === type.newest ? this.#builder.build(type, migrated) : { object: migrated, data: migrated };
      return {
        ok: true,
        target,
        data,
        object,
        sharesData,
        json: source === target && data === payload.data ? payload.json : undefined,
      };
    } catch (thrown) {
      return rejected(thrown, "MIGRATION_FAILED", identified, source);
    }
  }

  #withNestedTypes(
    { identified: { payload, type }, source }: Accepted,
    target: TypeVersion,
    migrated: JsonValue,
  ): Upcast {
    const built = target === type.newest ? this.#nestedBuilder.build(type, migrated) : undefined;
    const data = withoutNestedTypes(withKeptTags(built ? built.data : migrated, migrated));
    const isUnchanged = payload.json && source === target && equalJson(data, payload.data);
    return {
      ok: true,
      target,
      data,
      object: built ? built.object : data,
      json: isUnchanged ? payload.json : undefined,
    };
  }
}
