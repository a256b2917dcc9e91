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
import { migrate } from "./migrate.ts";
import type { Pins } from "./nested-migrator.ts";
import type { PipelineOptions } from "./options.ts";
import { type Accepted, type Examined, PayloadReader, type Rejected, rejected, sentMessage } from "./payload-reader.ts";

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
  readonly #reader: PayloadReader;
  readonly #builder: Builder;
  readonly #nestedBuilder: Builder;

  /**
   * The registry's extensions are asked first, then those `given`, then the built-in ones.
   * Throws a SetupError when the options name a producer or candidate that does not exist.
   */
  constructor(registry: Registry, options: PipelineOptions, given: CoreExtensions = {}) {
    const { codecs, producers } = joinedExtensions(extensionsOf(registry), given);
    this.registry = registry;
    this.limits = options.limits;
    this.codecs = [...codecs, ...BUILT_IN_CODECS];
    this.conventions = [...producers, ...BUILT_IN_CONVENTIONS];
    const context = { registry, limits: options.limits, options };
    this.#reader = new PayloadReader(context, options, this.codecs, producers);
    this.#builder = new Builder(registry);
    this.#nestedBuilder = new Builder(registry, true);
  }

  /** Decodes, identifies and validates. One result, or one for each item of a batch. */
  read(message: Message): (Accepted | Rejected)[] {
    return withBudget(this.limits, () => this.#reader.read(message));
  }

  /** Like `read`, and each result has what was seen on the way, for keys and masks. */
  examine(message: Message): Examined[] {
    return withBudget(this.limits, () => this.#reader.examine(message));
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
    const data = withoutNestedTypes(built ? built.data : migrated);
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
