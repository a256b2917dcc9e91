import { FaultError, faultOf, messageOf } from "../base/fault.ts";
import { describeProblem, type Problem } from "../base/problems.ts";
import { type Pins, pinnedVersion } from "../core/pipeline/nested-migrator.ts";
import type { Pipeline } from "../core/pipeline/pipeline.ts";
import { emittedVersion, emittersOf } from "../core/registry/emitting.ts";
import { narrowedName, outputName, WHOLE } from "../core/registry/generics.ts";
import { getVersion, type RegisteredType, type Registry, type TypeVersion } from "../core/registry/registry.ts";
import { irreversibleSteps } from "../core/registry/route.ts";
import type { ConfiguredDestination } from "./destinations.ts";
import { type OutputForm, OutputForms } from "./outgoing.ts";
import { type Recipient, templatesFor } from "./recipient.ts";

/** One version of a type, and everyone who gets it. */
export interface VersionRecipients {
  target: TypeVersion;
  /** The type's name in the output. That of a generic type says which versions its arguments are at. */
  typeName: string;
  /** For the arguments of a generic type. */
  pins?: Pins;
  /** Whether the type's handler gets this one. */
  isHandled: boolean;
  /** Whether any of them has `output: original`. */
  hasOriginal: boolean;
  recipients: Recipient[];
}

type Report = (key: string, message: string) => void;

interface Subscriber {
  destination: ConfiguredDestination;
  form: OutputForm;
  pins: Pins;
  takes(type: RegisteredType): boolean;
  report: Report;
}

/** Who gets which version of each type. */
export class Router {
  readonly #subscribers: Subscriber[] = [];
  readonly #forms: OutputForms;
  readonly #isHandled: (type: RegisteredType) => boolean;
  readonly #groups = new WeakMap<RegisteredType, VersionRecipients[]>();

  /** Adds to `problems` whatever the registry could not serve. */
  constructor(
    pipeline: Pipeline,
    destinations: readonly ConfiguredDestination[],
    isHandled: (type: RegisteredType) => boolean,
    file: string,
    problems: Problem[],
  ) {
    this.#forms = new OutputForms(pipeline);
    this.#isHandled = isHandled;
    const { registry } = pipeline;
    for (const [index, destination] of destinations.entries()) {
      const report: Report = (key, message) => problems.push({ file, at: `destinations[${index}]${key}`, message });
      const form = this.#forms.of(destination.config, report);
      const pins = pinnedVersions(destination, registry, report);
      const takes = typeFilter(destination, registry, report);
      if (destination.config.output === "original") checkNoneEmitted(registry, takes, report);
      this.#subscribers.push({ destination, form, pins, takes, report });
    }
    for (const type of registry.types) {
      const groups = this.#gather(type, ({ report }, message) => report("", message));
      this.#groups.set(type, groups);
    }
  }

  /** Oldest version first. Throws a FaultError when a route template does not suit a generic type. */
  recipientsOf(type: RegisteredType): VersionRecipients[] {
    let groups = this.#groups.get(type);
    if (!groups) {
      groups = this.#gather(type, (_subscriber, message) => {
        throw new FaultError("PUBLISH_FAILED", message);
      });
      this.#groups.set(type, groups);
    }
    return groups;
  }

  #gather(type: RegisteredType, fail: (subscriber: Subscriber, message: string) => void): VersionRecipients[] {
    const groups: VersionRecipients[] = [];
    const groupFor = (pins: Pins | undefined): VersionRecipients => {
      const target = pinnedVersion(type, pins);
      const typeName = outputName(type, (argument) => pinnedVersion(argument, pins));
      let group = groups.find((each) => each.target === target && each.typeName === typeName);
      if (!group) {
        group = { target, typeName, pins: type.generic && pins, isHandled: false, hasOriginal: false, recipients: [] };
        groups.push(group);
      }
      return group;
    };
    for (const subscriber of this.#subscribers.filter(({ takes }) => takes(type))) {
      const { destination, form, pins } = subscriber;
      const group = groupFor(pins);
      const { target, typeName } = group;
      try {
        group.recipients.push({ destination, form, target, typeName, templates: templatesFor(destination, target) });
        this.#forms.checkWritable(destination.config.format, target);
        if (destination.config.output !== "original") continue;
        group.hasOriginal = true;
        if (!type.generic) this.#forms.checkOriginalNames(target);
      } catch (error) {
        const { message, remedy } = faultOf(error, "PUBLISH_FAILED");
        fail(subscriber, remedy ? `${message}. ${remedy}` : message);
      }
    }
    if (this.#isHandled(type)) groupFor(undefined).isHandled = true;
    return groups.sort((a, b) => a.target.index - b.target.index);
  }
}

function checkNoneEmitted(registry: Registry, takes: Subscriber["takes"], report: Report): void {
  for (const { step, name } of registry.types.flatMap(emittersOf)) {
    if (!takes(emittedVersion(registry, name).type)) continue;
    report(
      ".output",
      `the ${name} that ${step.label} makes has no original form. Leave it out with "types", and send it to a destination with another output`,
    );
  }
}

/** `Page` stands for every `Page<T>`. A `List<Order>` is no `Order`. */
export function declaredType(type: RegisteredType): RegisteredType {
  return type.generic && !type.generic.bindings.has(WHOLE) ? type.generic.base : type;
}

/** For an entry of a destination's `types`, in which `*` matches any text. */
export function wildcardOf(pattern: string): RegExp {
  const literals = pattern
    .split("*")
    .map((part) => part.replace(/[^\w]/g, (char) => (char < "\x80" ? `\\${char}` : char)));
  return new RegExp(`^${literals.join(".*")}$`);
}

export function typeFilter(
  { config }: ConfiguredDestination,
  registry: Registry,
  report: Report,
): (type: RegisteredType) => boolean {
  if (!config.types) return () => true;
  const names = new Set<string>();
  const patterns: RegExp[] = [];
  for (const wanted of config.types) {
    try {
      if (wanted.includes("*")) {
        patterns.push(wildcardOf(wanted));
      } else {
        names.add(registry.get(wanted).type.name);
      }
    } catch (error) {
      report(".types", messageOf(error));
    }
  }
  const matches = (name: string): boolean => names.has(name) || patterns.some((each) => each.test(name));
  return (type) => matches(type.name) || matches(narrowedName(type)) || matches(declaredType(type).name);
}

/** From `versions`, and from entries of `types` such as `Order@2`. */
export function pinnedVersions(
  { config }: ConfiguredDestination,
  registry: Registry,
  report: Report,
): Map<RegisteredType, TypeVersion> {
  const inFilter = (config.types ?? []).flatMap((name): [string, string][] => {
    const version = name.includes("@") ? registry.find(name)?.version : undefined;
    return version === undefined ? [] : [[name, version]];
  });
  const pins = new Map<RegisteredType, TypeVersion>();
  for (const [name, version] of [...inFilter, ...Object.entries(config.versions)]) {
    const at = `.versions.${name}`;
    try {
      const { type } = registry.get(name);
      const target = getVersion(type, version);
      if ((pins.get(type) ?? target) !== target)
        report(at, `${type.name} is pinned twice; use one destination per version`);
      pins.set(type, target);
      for (const step of irreversibleSteps(type.newest, target)) {
        report(at, `version ${version} cannot be reached from ${type.newest.version}: ${describeProblem(step)}`);
      }
    } catch (error) {
      report(at, messageOf(error));
    }
  }
  return pins;
}
