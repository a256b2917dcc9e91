import { messageOf } from "../../base/fault.ts";
import type { Problem } from "../../base/problems.ts";
import type { Migration } from "../migrations/migration.ts";
import { type Emitter, emittedVersion, emittersOf } from "../registry/emitting.ts";
import { type Registry, type TypeVersion, versionedName } from "../registry/registry.ts";

/** Checks what the steps that make messages name, and that no message leads back to the step that made it. */
export function linkEmittedTypes(registry: Registry, problems: Problem[]): void {
  const targets = new Map<Emitter, TypeVersion>();
  for (const emitter of registry.types.flatMap(emittersOf)) {
    try {
      targets.set(emitter, targetOf(emitter, registry));
    } catch (error) {
      problems.push(problemAt(emitter, messageOf(error)));
    }
  }
  const onward = (emitter: Emitter): Emitter[] => {
    const { type, index } = targets.get(emitter) as TypeVersion;
    return [...targets.keys()].filter(({ owner }) => owner.type === type && owner.index > index);
  };
  for (const [emitter, target] of targets) {
    const reached = new Set(onward(emitter));
    for (const each of reached) for (const next of onward(each)) reached.add(next);
    if (reached.has(emitter))
      problems.push(
        problemAt(emitter, `the ${versionedName(target)} that it makes would come back to this step for ever`),
      );
    if (target.type !== emitter.owner.type) continue;
    // A destination at the old version would get the message whole, and then each part again.
    const migration = emitter.owner.migration as Migration;
    migration.irreversible ??= problemAt(emitter, "has no way down: the messages that it makes cannot be joined again");
    migration.down = undefined;
  }
}

function targetOf({ name }: Emitter, registry: Registry): TypeVersion {
  const target = emittedVersion(registry, name);
  if (registry.get(name).version === undefined)
    throw new Error(`"type" must name the version whose data it makes, as in ${versionedName(target)}`);
  if (target.type.generic) throw new Error(`"type" cannot be a generic type`);
  if (target.status === "retired") throw new Error(`${versionedName(target)} is retired`);
  return target;
}

function problemAt({ step: { file, at } }: Emitter, message: string): Problem {
  return { file, at, message };
}
