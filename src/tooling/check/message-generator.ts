import type { Fault } from "../../base/fault.ts";
import type { Problem } from "../../base/problems.ts";
import { languageOf } from "../../core/codecs/schema-languages.ts";
import { type Converter, type ConverterOptions, createConverter } from "../../core/converter.ts";
import { stringifyJson } from "../../core/json/stringify.ts";
import type { JsonValue } from "../../core/json/value.ts";
import { VersionField } from "../../core/pipeline/version-field.ts";
import { endsEveryMessage } from "../../core/registry/emitting.ts";
import { getVersion, type Registry, type TypeVersion } from "../../core/registry/registry.ts";
import { InstanceGenerator } from "../instances/generator.ts";
import type { Instance } from "../instances/instance.ts";
import { allAsRead, whyUnwritable, withLongFractions } from "./as-read.ts";
import { instancesForConditions } from "./conditions.ts";
import { guessedMetadata, withGuessedMetadata } from "./guessed-metadata.ts";
import { hintsFor } from "./hints.ts";

/** How the worker reads messages. */
export type PipelineSettings = Omit<ConverterOptions, "toVersion">;

/** Generates the messages of a registry's versions and sends them through the worker's core. */
export class MessageGenerator {
  readonly registry: Registry;
  readonly settings: PipelineSettings;
  readonly versionField: VersionField | undefined;
  readonly gaps: Problem[] = [];
  generated = 0;
  readonly #seed: number;
  readonly #instances = new Map<string, readonly Instance[]>();

  constructor(registry: Registry, settings: PipelineSettings, seed: number) {
    this.registry = registry;
    this.settings = settings;
    this.#seed = seed;
    const path = settings.tag?.versionPath;
    this.versionField = path === undefined ? undefined : new VersionField(path);
  }

  /** Messages of `source`, chosen for their way to `target`. */
  instances(source: TypeVersion, target = source.type.newest): readonly Instance[] {
    const key = `${source.index} ${target.index} ${source.type.name}`;
    const known = this.#instances.get(key);
    if (known) return known;
    if (source.schema.rejectsAll && endsEveryMessage(source)) return [];
    const generator = new InstanceGenerator(this.#seed, hintsFor(source, target));
    const bySchema = generator.all([source.schema]);
    const isUp = source.index < target.index;
    const written = [
      ...bySchema,
      ...(source !== target && languageOf(target) ? withLongFractions(bySchema, source) : []),
      ...(isUp ? withGuessedMetadata(source.type, () => instancesForConditions(source, bySchema)) : []),
    ];
    const instances = allAsRead(written, source, this.registry);
    const { file } = source.schema;
    this.gaps.push(...generator.gaps.list());
    if (instances.length === 0) this.gaps.push({ file, message: "no message could be generated, so none was tested" });
    this.generated += instances.length;
    this.#instances.set(key, instances);
    return instances;
  }

  /** Gives the fault of each message, if any, also in writing its result. With no `source`, the message names no version. */
  sender(source: TypeVersion | undefined, target: TypeVersion): (data: JsonValue) => Fault | undefined {
    const tag = { type: target.type.name, version: source?.version, versionPath: this.settings.tag?.versionPath };
    const converter = this.converter({ tag, toVersion: target.version });
    const metadata = guessedMetadata(target.type);
    return (data) => {
      const results = converter.convert({ body: stringifyJson(data), ...metadata });
      const failed = results.find((result) => !result.ok);
      if (failed) return failed.error;
      return results
        .flatMap((result) => (result.ok ? result : []))
        .map(({ data, type, version }) => whyUnwritable(data, getVersion(this.registry.get(type).type, version)))
        .find(Boolean);
    };
  }

  converter(options: ConverterOptions = {}): Converter {
    return createConverter(this.registry, { ...this.settings, ...options });
  }
}

/** False for a version whose messages are no longer accepted. */
export function isLive({ status }: TypeVersion): boolean {
  return status !== "retired";
}
