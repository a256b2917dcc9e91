import { csvCodec } from "../core/codecs/csv/codec.ts";
import type { CsvLayout } from "../core/codecs/settings.ts";
import { layoutAt, listFields, uncovered } from "../core/codecs/text/fields.ts";
import { withBudget } from "../core/json/budget.ts";
import { formatPointer } from "../core/json/pointer.ts";
import { isJsonObject, type JsonValue } from "../core/json/value.ts";
import { migrate } from "../core/pipeline/migrate.ts";
import { type Pins, pinnedVersion } from "../core/pipeline/nested-migrator.ts";
import type { Accepted, Pipeline } from "../core/pipeline/pipeline.ts";
import type { VersionMatch } from "../core/pipeline/version-matches.ts";
import { outputName } from "../core/registry/generics.ts";
import { findVersion, type TypeVersion } from "../core/registry/registry.ts";
import type { ConfiguredDestination } from "../planning/destinations.ts";
import type { Plan } from "../planning/plan.ts";
import { pinnedVersions } from "../planning/routing.ts";
import { Template } from "../planning/template.ts";

export function addressOf(typeName: string | undefined, route: string): string {
  return route ? `${typeName} via ${route}` : `${typeName}`;
}

/** A planned message read once more, to see what its release makes of it at any version. Data is undefined where that fails. */
export class Rerun {
  readonly #pipeline: Pipeline;
  readonly #plan: Plan;
  readonly #destination: ConfiguredDestination | undefined;
  readonly #pins: Pins | undefined;
  #accepted: Accepted | undefined;

  /** Without a destination, it is for the handler. */
  constructor(pipeline: Pipeline, plan: Plan, destination: ConfiguredDestination | undefined) {
    this.#pipeline = pipeline;
    this.#plan = plan;
    this.#destination = destination;
    this.#pins = plan.source.type.generic && destination && pinnedVersions(destination, pipeline.registry, () => {});
  }

  version(version: string): TypeVersion | undefined {
    return findVersion(this.#plan.source.type, version);
  }

  address(target: TypeVersion): string {
    if (!this.#destination) return target.type.name;
    return addressOf(
      outputName(target.type, (argument) => pinnedVersion(argument, this.#pins)),
      new Template(this.#destination.endpoint.routeTemplate ?? "", target).text,
    );
  }

  /** Before any model, and only on the way up: a message that is now taken for a later version has skipped its steps. */
  migrated(version: string): JsonValue | undefined {
    return this.#attempt(version, (accepted, target) => {
      const matches = accepted.matches.filter(({ source }) => source.index <= target.index);
      return matches.length > 0 ? this.#migrate(accepted, matches, target) : undefined;
    });
  }

  built(version: string): JsonValue | undefined {
    return this.#attempt(version, (accepted, target) => {
      const upcast = this.#pipeline.upcast(accepted, target, true, this.#pins);
      return upcast.ok ? upcast.data : undefined;
    });
  }

  /** The pointers of the fields that a CSV destination does not get, since they have no column. */
  unwritten(version: string): string[] {
    const output = this.#plan.outputs.find(({ destination }) => destination === this.#destination);
    const target =
      output?.message.properties.contentType === csvCodec.mediaTypes[0] ? this.version(version) : undefined;
    const columns = target && layoutAt<CsvLayout>(target.type.settings.csv, target).columns;
    const data = columns && this.built(version);
    return isJsonObject(data) ? uncovered(data, listFields(columns)).map((keys) => formatPointer(keys)) : [];
  }

  /** Other data in the message's place, taken from one version to another. */
  carried(data: JsonValue, source: TypeVersion, version: string): JsonValue | undefined {
    return this.#attempt(version, (accepted, target) => this.#migrate(accepted, [{ source, data }], target));
  }

  #migrate({ identified }: Accepted, matches: readonly VersionMatch[], target: TypeVersion): JsonValue {
    return migrate(identified, matches, target, true, this.#pins);
  }

  #attempt(
    version: string,
    work: (accepted: Accepted, target: TypeVersion) => JsonValue | undefined,
  ): JsonValue | undefined {
    this.#accepted ??= this.#pipeline.read(this.#plan.message).find((item) => item.ok);
    const accepted = this.#accepted;
    const target = accepted && findVersion(accepted.source.type, version);
    try {
      return accepted && target && withBudget(this.#pipeline.limits, () => work(accepted, target));
    } catch {
      return undefined;
    }
  }
}
