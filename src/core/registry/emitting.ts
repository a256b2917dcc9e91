import type { Step } from "../migrations/step.ts";
import { getVersion, type RegisteredType, type Registry, type TypeVersion } from "./registry.ts";

/** A step that makes messages. */
export interface Emitter {
  /** The version that its migration leads to. */
  owner: TypeVersion;
  step: Step;
  /** The versioned name that it gives. */
  name: string;
}

export function emittersOf({ versions }: RegisteredType): Emitter[] {
  return versions.flatMap((owner) =>
    (owner.migration?.up ?? []).flatMap((step) =>
      step.effects.emits ? { owner, step, name: step.effects.emits.type } : [],
    ),
  );
}

/** Throws a FaultError, though not for a registry that has loaded. */
export function emittedVersion(registry: Registry, name: string): TypeVersion {
  const { type, version } = registry.get(name);
  return getVersion(type, version ?? type.newest.version);
}

/** Whether no message gets to the version by its migration. */
export function endsEveryMessage({ migration }: TypeVersion): boolean {
  return migration?.up.some(({ effects }) => effects.ends && !effects.condition) ?? false;
}
