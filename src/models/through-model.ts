import { isJsonObject } from "../json/value.ts";
import type { RegisteredType } from "../registry/registry.ts";
import { BuildFailure } from "./build-failure.ts";
import { compileCheck, refusePromise } from "./checks.ts";
import { factoryOf, readsOneArgument } from "./factory.ts";
import type { Reviver } from "./revive.ts";

/** Undefined when a check may reach any field. */
export function fieldsSeenByChecks({ model }: RegisteredType): string[] | undefined {
  const fields = (model?.checks ?? []).map(({ keys: [field = "*"], check }) => (readsOneArgument(check) ? field : "*"));
  return fields.includes("*") ? undefined : fields;
}

/** Revives a value's members, checks them and builds the model. `shared` takes the place of `copied` for a passive one. */
export function throughModel(
  { name, model, settings }: RegisteredType,
  declared: readonly string[],
  copied: Reviver,
  shared: Reviver | undefined,
): Reviver {
  const factory = factoryOf(model?.construct, declared);
  const checks = (model?.checks ?? []).map(({ check, keys }) => compileCheck(check, keys));
  const keeps = settings.unknownFields !== "drop";
  const maker = `the factory of ${name}`;
  return (value, origins) => {
    if (value === null) return null;
    const shares = shared !== undefined && factory.isPassive && isJsonObject(value);
    if (shares) origins.sharesData = true;
    else origins.mayDiffer = true;
    const data = shares ? shared(value, origins) : copied(value, origins);
    for (const check of checks) check(data, origins);
    const built = factory.make(data, origins);
    if (built === undefined) throw new BuildFailure(`${maker} returned nothing`);
    refusePromise(built, maker);
    if (typeof built === "object" && !(built instanceof Date)) origins.note(built, value, keeps);
    return built;
  };
}
