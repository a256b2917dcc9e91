import { faultOf } from "../../base/fault.ts";
import { formatPointer, valueAt } from "../../core/json/pointer.ts";
import { previewJson } from "../../core/json/stringify.ts";
import { cloneJson, equalJson, type JsonValue } from "../../core/json/value.ts";
import { sidesOf } from "../../core/migrations/conditions.ts";
import type { Step } from "../../core/migrations/step.ts";
import { needsFields, takesAnyKind } from "../../core/pipeline/unreachable.ts";
import type { TypeVersion } from "../../core/registry/registry.ts";
import { statesOf } from "./conditions.ts";
import { firstDifference } from "./difference.ts";
import type { CheckFinding } from "./findings.ts";
import { metadataReadBy, withGuessedMetadata } from "./guessed-metadata.ts";
import { leftBehind } from "./left-behind.ts";
import type { MessageGenerator } from "./message-generator.ts";

/** Watches each step of the migration to `next`, for faults that leave a message valid. */
export function checkSteps(previous: TypeVersion, next: TypeVersion, generator: MessageGenerator): CheckFinding[] {
  return withGuessedMetadata(next.type, () => watchSteps(previous, next, generator));
}

function watchSteps(previous: TypeVersion, next: TypeVersion, generator: MessageGenerator): CheckFinding[] {
  const { up = [], down, irreversible } = next.migration ?? {};
  const about = {
    type: next.type.name,
    version: previous.version,
    file: next.migrationFile ?? `${next.type.folder}/v${next.version}.migration.json`,
  };
  const findings = new Map<string, CheckFinding>();
  const report = (key: string, finding: CheckFinding): void => void (findings.has(key) || findings.set(key, finding));
  const idle = new Set(up);
  const sides = new Map<Step, Set<boolean>>();
  let hasCompleted = false;
  for (const { value: counterexample, isFarFetched } of generator.instances(previous)) {
    const states = statesOf(counterexample, up);
    for (const [index, step] of up.entries()) {
      const [before, after] = [states[index], states[index + 1]];
      if (before === undefined) continue;
      if (step.effects.condition)
        sides.set(step, new Set([...(sides.get(step) ?? []), ...sidesOf(step.effects, before)]));
      if (equalJson(before, after) && !(step.effects.emits && step.divert(before)?.length)) continue;
      idle.delete(step);
      const inverse = down?.at(-1 - index);
      const loss = inverse && after !== undefined && !isFarFetched && lossIn(inverse, before, after);
      if (!loss) continue;
      // A step that declares what it does is lossy by design; code that does not is probably wrong.
      const severity = step.effects.moves && !step.effects.derives ? "note" : "warning";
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
  const conditions = up.flatMap((step, index) =>
    conditionFindings(step, index, sides.get(step)).map((each) => ({ ...about, ...each })),
  );
  const hasRun = (step: Step): boolean => !step.effects.condition || (sides.get(step)?.has(true) ?? false);
  const idleSteps = [...(hasCompleted ? idle : [])].filter(hasRun).map(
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
  return [...loose, ...conditions, ...idleSteps, ...findings.values(), ...oneWay];
}

function nameOf({ operation }: Step, index: number): string {
  return `step ${index + 1} (${operation.op})`;
}

/** A condition that no valid message puts on both sides is probably mistyped, or leaves a step that nothing has tried. */
function conditionFindings(
  step: Step,
  index: number,
  sides: ReadonlySet<boolean> | undefined,
): Omit<CheckFinding, "type">[] {
  const { condition } = step.effects;
  const read = metadataReadBy(step);
  if (read.length > 0) {
    const message = `${nameOf(step, index)} reads ${read.join(", ")}, which generated messages only guess`;
    return [{ severity: "note", kind: "condition", message, remedy: "Add examples with and without it." }];
  }
  const missing = condition && sides ? [true, false].filter((side) => !sides.has(side)) : [];
  return missing.map((side) => ({
    severity: "warning",
    kind: "condition",
    message: `${nameOf(step, index)}: no valid message was found for which "when" is ${side}: ${condition?.text}`,
    remedy: `Compare it with the fields and values of the older version${side ? "" : ", or take it away"}.`,
  }));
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
