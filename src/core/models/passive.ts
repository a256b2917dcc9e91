// A passive model only holds its fields: its class runs no code that sees them, and each check sees one field alone.
// It cannot alter the rest of the data, which therefore needs neither a copy nor a comparison afterwards.

import { readsOneArgument } from "../../base/function-source.ts";
import { isJsonObject } from "../json/value.ts";
import type { Model } from "../registry/model.ts";
import type { RegisteredType } from "../registry/registry.ts";
import { compileCheck } from "./checks.ts";
import type { Factory, PassiveClass } from "./factory.ts";
import { compileAssigner, type Structure } from "./field-loops.ts";
import type { Reviver } from "./revive.ts";

/** Shares what it can with the data, but for the fields that are named. */
type SharedStructure = (copied: readonly string[]) => Structure;

/** Gives the results of `plain`, and takes its place once `factory` has shown its class to be passive. */
export function withPassivePath(
  type: RegisteredType,
  factory: Factory,
  plain: Reviver,
  structureOf: SharedStructure,
): Reviver {
  let direct: Reviver | undefined;
  return (value, origins) => {
    if (!factory.passive || !isJsonObject(value)) return plain(value, origins);
    direct ??= filling(type, factory.passive, structureOf) ?? plain;
    return direct(value, origins);
  };
}

/** Fills an instance straight from the data. Undefined when a check needs more than that instance. */
function filling(
  { model, settings }: RegisteredType,
  { construct, reserved }: PassiveClass,
  structureOf: SharedStructure,
): Reviver | undefined {
  const checks = (model as Model).checks.map((each) => ({
    field: readsOneArgument(each.check) ? (each.keys[0] ?? "*") : "*",
    run: compileCheck(each),
  }));
  if (checks.some(({ field }) => field === "*" || reserved.has(field))) return undefined;
  const assign = compileAssigner(structureOf(checks.map(({ field }) => field)), reserved);
  const keeps = settings.unknownFields !== "drop";
  return (value, origins) => {
    const instance = new construct();
    const isExact = assign(instance, value, origins);
    if (!isExact) origins.mayDiffer = true;
    // Checks judge the data, and so skip the class's own defaults.
    for (const { field, run } of checks) if (isExact || Object.hasOwn(value as object, field)) run(instance, origins);
    origins.sharesData = true;
    origins.note(instance, value, keeps);
    return instance;
  };
}
