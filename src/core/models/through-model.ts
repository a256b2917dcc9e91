import type { RegisteredType } from "../registry/registry.ts";
import { BuildFailure } from "./build-failure.ts";
import { compileCheck, refusePromise } from "./checks.ts";
import type { Factory } from "./factory.ts";
import type { Reviver } from "./revive.ts";
import { snapshot } from "./snapshot.ts";

/** Checks what `copy` revives, and builds the model from it. */
export function throughModel({ name, model, settings }: RegisteredType, factory: Factory, copy: Reviver): Reviver {
  const checks = (model?.checks ?? []).map(compileCheck);
  const keeps = settings.unknownFields !== "drop";
  const maker = `the factory of ${name}`;
  return (value, origins) => {
    if (value === null) return null;
    origins.mayDiffer = true;
    const data = copy(value, origins);
    const undo = checks.length > 0 ? snapshot(data) : undefined;
    for (const check of checks) {
      check(data, data);
      undo?.();
    }
    const built = factory.make(data, origins);
    if (built === undefined) throw new BuildFailure(`${maker} returned nothing`);
    refusePromise(built, maker);
    if (typeof built === "object" && !(built instanceof Date))
      origins.noteInstance(built, value, keeps, factory.unseen);
    return built;
  };
}
