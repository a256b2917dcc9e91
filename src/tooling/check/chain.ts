import type { Fault } from "../../base/fault.ts";
import { parsePointer, withoutIndexes } from "../../core/json/pointer.ts";
import { previewJson, stringifyJson } from "../../core/json/stringify.ts";
import { cloneJson, equalJson, type JsonValue } from "../../core/json/value.ts";
import { type RegisteredType, type TypeVersion, versionedName } from "../../core/registry/registry.ts";
import { followLeg, irreversibleSteps, routeBetween } from "../../core/registry/route.ts";
import { describingNodes, propertyNames } from "../../core/schemas/navigate.ts";
import { toViolation } from "../../core/schemas/raw-violation.ts";
import { asRead } from "./as-read.ts";
import type { CheckFinding } from "./findings.ts";
import { restsOnGuess, withGuessedMetadata } from "./guessed-metadata.ts";
import { isLive, type MessageGenerator } from "./message-generator.ts";
import { shrink } from "./shrink.ts";
import { remedyIfUnstated } from "./unstated.ts";
import { violationsOf } from "./violations.ts";

const DEFAULT_POLICY = "backward-transitive";
const MOST_OTHER_VALUES = 8;
const STEP_LABEL = /^.*?, step \d+ \(\w+\)/;

/** One fault, and the smallest message so far that shows it. */
interface Occurrence {
  source: TypeVersion;
  target: TypeVersion;
  value: JsonValue;
  fault: Fault;
  /** Errors before warnings, plain values before far-fetched ones, then the shorter message. */
  rank: number;
  isError: boolean;
  versions: Set<string>;
  found: Set<string>;
}

/** Sends generated messages along every way that the type's policy demands. */
export function checkChain(type: RegisteredType, generator: MessageGenerator): CheckFinding[] {
  const policy = type.settings.compatibility ?? DEFAULT_POLICY;
  const { newest } = type;
  const older = type.versions.slice(0, -1).filter(isLive).toReversed();
  const demanded = policy.endsWith("-transitive") ? older : older.slice(0, 1);
  const sources = /^(?:backward|full)/.test(policy) ? demanded : [];
  const targets = /^(?:forward|full)/.test(policy) ? demanded : [];
  const barriers = irreversibleSteps(newest, targets.at(-1) ?? newest).map(
    ({ file, at, message }): CheckFinding => ({
      severity: "error",
      kind: "forward",
      type: type.name,
      file,
      message: `${at} ${message}`,
      remedy: `Give the step an inverse, or relax "compatibility", which is "${policy}".`,
    }),
  );
  const up = [newest, ...sources].map((source): Way => [source, newest]);
  const down = targets.filter((to) => irreversibleSteps(newest, to).length === 0).map((to): Way => [newest, to]);
  return [...findFaults(up, generator), ...barriers, ...findFaults(down, generator)];
}

type Way = [source: TypeVersion, target: TypeVersion];

function findFaults(ways: readonly Way[], generator: MessageGenerator): CheckFinding[] {
  const occurrences = new Map<string, Occurrence>();
  for (const [source, target] of ways) {
    const faultsOf = faultFinder(source, target, generator);
    for (const { value, isFarFetched = false } of generator.instances(source, target)) {
      const faults = faultsOf(value);
      const size = faults.length > 0 ? stringifyJson(value).length : 0;
      for (const fault of faults) {
        const isError =
          !restsOnGuess(fault, target.type) &&
          !remedyIfUnstated(fault, target.type) &&
          (fault.code === "MIGRATED_INVALID" ||
            !(isFarFetched || isRefusedByCheck(fault, target.type) || isUndeclaredField(fault, source)));
        const rank = size + (isError ? 0 : 2e12) + (isFarFetched ? 1e12 : 0);
        const known = occurrences.get(causeOf(fault));
        const { versions = new Set<string>(), found = new Set<string>() } = known ?? {};
        if (isError || !known?.isError) versions.add(source.version);
        if (fault.found !== undefined && !isFarFetched) found.add(fault.found);
        if (known && known.rank <= rank) continue;
        occurrences.set(causeOf(fault), { source, target, value, fault, rank, isError, versions, found });
      }
    }
  }
  return [...occurrences].map(([cause, occurrence]) => toFinding(cause, occurrence, generator));
}

function faultFinder(
  source: TypeVersion,
  target: TypeVersion,
  generator: MessageGenerator,
): (value: JsonValue) => Fault[] {
  const send = generator.sender(source, target);
  return (value) => {
    const fault = send(value);
    // A fault that names a step is that of a message which the step made.
    if (fault?.code !== "MIGRATED_INVALID" || STEP_LABEL.test(fault.message)) return fault ? [fault] : [];
    let data = cloneJson(value);
    try {
      for (const leg of routeBetween(source, target)) {
        data = withGuessedMetadata(source.type, () => followLeg(leg, data));
        generator.versionField?.rewrite(data, leg.to);
      }
    } catch {
      // A function need not do the same twice.
      return [fault];
    }
    const faults = violationsOf(target.schema, data).map((raw) => {
      const violation = toViolation(raw, data);
      const summary = `Migrated from version ${source.version}, it is not a valid ${versionedName(target)}`;
      return violation.path === fault.path
        ? fault
        : { ...fault, ...violation, message: `${summary}: ${violation.message}` };
    });
    return faults.length > 0 ? faults : [fault];
  };
}

/** The same text for faults that one change would fix. */
export function causeOf({ code, message, path, expected }: Fault): string {
  const step = STEP_LABEL.exec(message)?.[0];
  const reason = expected ?? /Cannot read properties of .*|\S+ is not (?:a function|iterable)/.exec(message)?.[0];
  return stringifyJson([code, step, withoutIndexes(path), reason]);
}

/** The generator's own addition to an open object, which a .proto or .avsc has no place for. */
function isUndeclaredField({ code, path }: Fault, { schema }: TypeVersion): boolean {
  const name = code === "PUBLISH_FAILED" ? /\/(extra_*)$/.exec(path)?.[1] : undefined;
  return name !== undefined && !propertyNames(describingNodes([schema])).includes(name);
}

/** A model's `checks` are there to refuse data that the schema allows. */
function isRefusedByCheck({ code, path }: Fault, { model }: RegisteredType): boolean {
  const at = parsePointer(path);
  const isThere = (keys: readonly string[]): boolean =>
    keys.length === at.length && keys.every((key, depth) => key === "*" || key === at[depth]);
  return code === "CONSTRUCTION_FAILED" && (model?.checks.some(({ keys }) => isThere(keys)) ?? false);
}

function toFinding(cause: string, occurrence: Occurrence, generator: MessageGenerator): CheckFinding {
  const { source, target, isError, versions, found } = occurrence;
  const faultsOf = faultFinder(source, target, generator);
  const sameFault = (value: JsonValue): Fault | undefined => faultsOf(value).find((each) => causeOf(each) === cause);
  const counterexample = shrink(
    occurrence.value,
    source.schema,
    (value) => equalJson(asRead(value, source, generator.registry), value) && sameFault(value) !== undefined,
  );
  const error = sameFault(counterexample) ?? occurrence.fault;
  const otherVersions = [...versions].filter((version) => version !== source.version).reverse();
  const otherValues = [...found].filter((text) => text !== error.found).slice(0, MOST_OTHER_VALUES);
  const isListed = error.expected?.startsWith("one of") && otherValues.length > 0;
  const direction = source.index > target.index ? "forward" : "backward";
  return {
    severity: isError ? "error" : "warning",
    kind: error.code === "CONSTRUCTION_FAILED" ? "model" : direction,
    type: source.type.name,
    version: source.version,
    otherVersions: otherVersions.length > 0 ? otherVersions : undefined,
    message: error.message,
    error,
    counterexample,
    otherValues: isListed ? otherValues : undefined,
    remedy: remedyFor(error, occurrence),
  };
}

function remedyFor(fault: Fault, { source, target, isError }: Occurrence): string | undefined {
  if (restsOnGuess(fault, target.type))
    return "The header or property was a guess. An example with the real one settles it.";
  const unstated = remedyIfUnstated(fault, target.type);
  if (unstated) return unstated;
  if (isUndeclaredField(fault, source))
    return `${source.schema.file} allows fields that it does not declare. Forbid them there, or drop them with a "prune" step.`;
  if (!isError)
    return `If producers never send this, say so in ${source.schema.file}. If they do, it is stored as failed.`;
  const names = ({ version }: TypeVersion, text?: string): boolean => text === version || text === previewJson(version);
  if (names(source, fault.found) && names(target, fault.expected)) {
    return `If ${fault.path} holds the version, pass --version-path ${fault.path} or the worker's --config.`;
  }
  return fault.remedy;
}
