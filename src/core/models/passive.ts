// A passive model only holds its fields: no code of its class sees them while it is built, and each check has a copy of
// one field. It cannot alter the rest of the data, which therefore needs no comparison afterwards.

import { isJsonObject } from "../json/value.ts";
import type { Model } from "../registry/model.ts";
import type { RegisteredType } from "../registry/registry.ts";
import { BuildFailure } from "./build-failure.ts";
import { compileCheck } from "./checks.ts";
import type { Factory, PassiveClass } from "./factory.ts";
import { compileAssigner, type Structure } from "./field-loops.ts";
import { frozenCopy } from "./frozen.ts";
import type { Reviver } from "./revive.ts";
import { snapshot } from "./snapshot.ts";

/** Shares or freezes what it revives, but for the fields that are named. */
type PassiveStructure = (copied: readonly string[]) => Structure;

/** Gives the results of `plain`, and takes its place once `factory` knows its class to be passive. */
export function withPassivePath(
  type: RegisteredType,
  factory: Factory,
  plain: Reviver,
  structureOf: PassiveStructure,
): Reviver {
  let direct: Reviver | undefined;
  return (value, origins) => {
    if (!factory.passive || !isJsonObject(value)) return plain(value, origins);
    direct ??= filling(type, factory, plain, structureOf);
    return direct(value, origins);
  };
}

/** Fills an instance straight from the data, unless a check needs more than its own field. */
function filling(
  { model, settings }: RegisteredType,
  { passive, unseen }: Factory,
  plain: Reviver,
  structureOf: PassiveStructure,
): Reviver {
  const { construct, reserved, isFrozen } = passive as PassiveClass;
  const checks = (model as Model).checks.map((each) => ({
    field: each.check.length === 1 ? (each.keys[0] ?? "*") : "*",
    run: compileCheck(each),
  }));
  const checked = [...new Set(checks.map(({ field }) => field))];
  if (checked.some((field) => field === "*" || reserved.has(field))) return plain;
  const assign = compileAssigner(structureOf(checked), reserved);
  const keeps = settings.unknownFields !== "drop";
  // A check with one parameter can still reach its second argument, as `(id, data = {})` does.
  let needsData = false;
  const standIn = tripwire(() => {
    needsData = true;
  });
  return (value, origins) => {
    if (needsData) return plain(value, origins);
    const instance = new construct() as Record<string, unknown>;
    const isExact = assign(instance, value, origins);
    if (!isExact) origins.mayDiffer = true;
    try {
      // Checks judge the data, and so skip the class's own defaults.
      for (const { field, run } of checks) {
        if (!isExact && !Object.hasOwn(value as object, field)) continue;
        const undo = snapshot(instance[field]);
        run(instance, standIn);
        undo?.();
      }
    } catch (thrown) {
      // `structuredClone` refuses a proxy without using it.
      needsData ||= BuildFailure.from(thrown).reason.includes("could not be cloned");
      if (!needsData) throw thrown;
    }
    if (needsData) return plain(value, origins);
    if (isFrozen) freeze(instance, checked);
    else origins.sharesData = true;
    origins.noteInstance(instance, value, keeps, unseen);
    return instance;
  };
}

/** An object that reports any use of it, and then throws. */
function tripwire(onUse: () => void): object {
  const trip = (): never => {
    onUse();
    throw new TypeError("a check that keeps the data must name it as a second parameter, with no default");
  };
  return new Proxy({}, new Proxy({}, { get: trip }));
}

/** The `checked` fields were left open for their checks. */
function freeze(instance: Record<string, unknown>, checked: readonly string[]): void {
  for (const field of checked) {
    const member = instance[field];
    const frozen = frozenCopy(member);
    if (!Object.is(frozen, member)) instance[field] = frozen;
  }
  Object.freeze(instance);
}
