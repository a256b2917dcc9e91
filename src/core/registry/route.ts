import { FaultError } from "../../base/fault.ts";
import { describeProblem, type Problem } from "../../base/problems.ts";
import type { JsonValue } from "../json/value.ts";
import type { Step } from "../migrations/step.ts";
import { mindingCase } from "./other-case.ts";
import type { TypeVersion } from "./registry.ts";
import { stepsRestoringParents } from "./required-parents.ts";

/** The move between two neighbouring versions. */
export interface Leg {
  readonly to: TypeVersion;
  readonly steps: readonly Step[];
}

/** The way from one version of a type to another, up or down. */
export type Route = readonly Leg[];

const routes = new WeakMap<TypeVersion, Route[]>();

/** Throws a FaultError when the way leads down through a step with no inverse; see `irreversibleSteps`. */
export function routeBetween(from: TypeVersion, to: TypeVersion): Route {
  let known = routes.get(from);
  if (!known) {
    known = [];
    routes.set(from, known);
  }
  known[to.index] ??= planRoute(from, to);
  return known[to.index] as Route;
}

/** The steps that bar the way down from `from` to `to`. */
export function irreversibleSteps(from: TypeVersion, to: TypeVersion): Problem[] {
  return from.type.versions
    .slice(to.index + 1, from.index + 1)
    .flatMap(({ migration }) => migration?.irreversible ?? []);
}

/** May change `data` in place. */
export function followLeg({ steps }: Leg, data: JsonValue): JsonValue {
  let current = data;
  for (const step of steps) current = step.apply(current);
  return current;
}

function legUp(from: TypeVersion, to: TypeVersion): Leg {
  return { to, steps: (to.migration?.up ?? []).map((step) => mindingCase(step, [from.schema, to.schema])) };
}

function legDown(to: TypeVersion, steps: readonly Step[]): Leg {
  return { to, steps: [...steps, ...stepsRestoringParents(steps, to.schema)] };
}

function planRoute(from: TypeVersion, to: TypeVersion): Route {
  const { versions } = from.type;
  const [barrier] = irreversibleSteps(from, to);
  if (barrier) throw new FaultError("MIGRATION_FAILED", describeProblem(barrier));
  const crossed = versions.slice(Math.min(from.index, to.index) + 1, Math.max(from.index, to.index) + 1);
  return from.index <= to.index
    ? crossed.map((each) => legUp(versions[each.index - 1] as TypeVersion, each))
    : crossed.toReversed().map((each) => legDown(versions[each.index - 1] as TypeVersion, each.migration?.down ?? []));
}
