import type { Fault } from "../../base/fault.ts";
import { parsePointer } from "../../core/json/pointer.ts";
import { UNREPEATED_KEY } from "../../core/migrations/operations/entries.ts";
import type { Step } from "../../core/migrations/step.ts";
import type { RegisteredType } from "../../core/registry/registry.ts";
import { Outline } from "../draft/outline.ts";

/** The remedy for a fault that no schema can rule out, so that it is no reason to fail the check. */
export function remedyIfUnstated(fault: Fault, { versions }: RegisteredType): string | undefined {
  if (fault.expected === UNREPEATED_KEY)
    return "A schema cannot say that keys never repeat. If they do, the message is stored as failed.";
  const steps = versions.flatMap(({ migration, index }) => (migration?.up ?? []).map((step) => ({ step, index })));
  const isInParsedText = steps.some(({ step, index }, position) => {
    if (step.operation.op !== "parse") return false;
    const path = step.effects.path ?? "";
    const before = versions[index - 1];
    if (!before || !new Outline([before.schema]).at(parsePointer(path))?.holdsJson) return false;
    const later = steps.slice(position + 1).map((each) => each.step);
    return pathsThrough(path, later).some((each) => isWithin(fault.path, each));
  });
  return isInParsedText ? "The schema does not say what JSON the text holds. Test it with examples." : undefined;
}

/** Every path that a value has on its way through the steps. */
function pathsThrough(path: string, steps: readonly Step[]): string[] {
  const paths = [path];
  for (const { from, to } of steps.flatMap(({ effects }) => effects.moves ?? [])) {
    for (const each of [...paths]) {
      if (isWithin(each, from)) paths.push(to + each.slice(from.length));
      else if (isWithin(from, each)) paths.push(to);
    }
  }
  return paths;
}

function isWithin(pointer: string, outer: string): boolean {
  const keys = parsePointer(pointer);
  return parsePointer(outer).every((key, depth) => depth < keys.length && (key === "*" || key === keys[depth]));
}
