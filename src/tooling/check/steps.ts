import { faultOf } from "../../base/fault.ts";
import { formatPointer, valueAt } from "../../core/json/pointer.ts";
import { previewJson } from "../../core/json/stringify.ts";
import { cloneJson, equalJson, type JsonValue } from "../../core/json/value.ts";
import type { Step } from "../../core/migrations/step.ts";
import { needsFields, takesAnyKind } from "../../core/pipeline/unreachable.ts";
import type { TypeVersion } from "../../core/registry/registry.ts";
import { firstDifference } from "./difference.ts";
import type { CheckFinding } from "./findings.ts";
import { leftBehind } from "./left-behind.ts";
import type { MessageGenerator } from "./message-generator.ts";

/** Watches each step of the migration to `next`, for faults that leave a message valid. */
export function checkSteps(previous: TypeVersion, next: TypeVersion, generator: MessageGenerator): CheckFinding[] {
  const { up = [], down, irreversible } = next.migration ?? {};
  const about = {
    type: next.type.name,
    version: previous.version,
    file: next.migrationFile ?? `${next.type.folder}/v${next.version}.migration.json`,
  };
  const findings = new Map<string, CheckFinding>();
  const report = (key: string, finding: CheckFinding): void => void (findings.has(key) || findings.set(key, finding));
  const idle = new Set(up);
  let hasCompleted = false;
  for (const { value: counterexample, isFarFetched } of generator.instances(previous)) {
    const states = statesOf(counterexample, up);
    for (const [index, step] of up.entries()) {
      const [before, after] = [states[index], states[index + 1]];
      if (before === undefined || equalJson(before, after)) continue;
      idle.delete(step);
      const inverse = down?.at(-1 - index);
      const loss = inverse && after !== undefined && !isFarFetched && lossIn(inverse, before, after);
      if (!loss) continue;
      // A step that declares what it does is lossy by design; code that does not is probably wrong.
      const severity = step.effects.moves ? "note" : "warning";
      const message = `${nameOf(step, index)} is lossy: ${loss}`;
      report(`lossy ${index}`, { severity, kind: "lossy", ...about, message, counterexample });
    }
    const result = states[up.length];
    if (result === undefined) continue;
    hasCompleted = true;
    for (const path of leftBehind([previous.schema], [next.schema], result)) {
      report(path, {
        severity: "warning",
        kind: "left-behind",
        ...about,
        message: `${path} is still there after the migration, but version ${next.version} no longer declares it`,
        counterexample,
        remedy: "Rename, move or remove it, or declare it.",
      });
    }
  }
  const idleSteps = [...(hasCompleted ? idle : [])].map(
    (step): CheckFinding => ({
      severity: "warning",
      kind: "idle-step",
      ...about,
      message: `${nameOf(step, up.indexOf(step))} changed no generated message: ${previewJson(step.operation)}`,
      remedy: `Compare its path with the fields of version ${previous.version}.`,
    }),
  );
  const oneWay: CheckFinding[] = irreversible
    ? [{ severity: "note", kind: "lossy", ...about, message: `${irreversible.at} ${irreversible.message}` }]
    : [];
  const loose: CheckFinding[] =
    takesAnyKind(previous) && needsFields(up)
      ? [
          {
            severity: "warning",
            kind: "schema",
            ...about,
            file: previous.schema.file,
            message: "it accepts a text or an array, which the migration cannot reach into",
            remedy: 'Add "type": "object".',
          },
        ]
      : [];
  return [...loose, ...idleSteps, ...findings.values(), ...oneWay];
}

function nameOf({ operation }: Step, index: number): string {
  return `step ${index + 1} (${operation.op})`;
}

/** The data before the first step and after each, up to one that fails. */
function statesOf(value: JsonValue, steps: readonly Step[]): JsonValue[] {
  const states = [value];
  try {
    for (const step of steps) states.push(step.apply(cloneJson(states.at(-1) as JsonValue)));
  } catch {
    // The chain check reports it.
  }
  return states;
}

function lossIn(inverse: Step, before: JsonValue, after: JsonValue): string | undefined {
  try {
    const back = inverse.apply(cloneJson(after));
    const keys = firstDifference(before, back);
    if (!keys) return undefined;
    const [was, is] = [before, back].map((data) => previewJson(valueAt(data, keys)));
    return `${formatPointer(keys) || "the message"} was ${was} and comes back down as ${is}`;
  } catch (thrown) {
    return `its result cannot go back down: ${faultOf(thrown, "MIGRATION_FAILED").message}`;
  }
}
