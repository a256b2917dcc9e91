import { FaultError } from "../../base/fault.ts";
import { budgetUnderWay } from "../json/budget.ts";
import { formatPointer, valueAt } from "../json/pointer.ts";
import { previewJson, shorten } from "../json/stringify.ts";
import type { JsonValue } from "../json/value.ts";
import { type RegisteredType, type Registry, versionedName } from "../registry/registry.ts";
import { BuildFailure } from "./build-failure.ts";
import { flatten } from "./flatten.ts";
import { Origins } from "./origins.ts";
import { type Reviver, Revivers } from "./revive.ts";
import { type UnchangedTest, unchangedTestFor } from "./unchanged.ts";

export interface Built {
  /** The model's instance, or the data itself for a type with no model. */
  object: unknown;
  /** The object as data. The very value that was passed in when the model changed nothing. */
  data: JsonValue;
  /** Set when a model's instance may hold objects and arrays of `data` itself. */
  sharesData?: boolean;
}

interface Recipe {
  revive: Reviver;
  isUnchanged: UnchangedTest;
}

export class Builder {
  readonly #revivers: Revivers;
  readonly #byType = new WeakMap<RegisteredType, Recipe | null>();

  /** `followsNestedTypes` is for data that holds values of other registered types. */
  constructor(registry: Registry, followsNestedTypes = false) {
    this.#revivers = new Revivers(registry, followsNestedTypes);
  }

  /** `data` must fit the type's newest schema, and is left as it is. Throws a FaultError. */
  build(type: RegisteredType, data: JsonValue): Built {
    let recipe = this.#byType.get(type);
    if (recipe === undefined) {
      const revive = this.#revivers.forType(type);
      recipe = revive ? { revive, isUnchanged: unchangedTestFor(type.newest.schema) } : null;
      this.#byType.set(type, recipe);
    }
    if (recipe === null) return { object: data, data };
    const built = construct(type, recipe, data);
    const violation = built.data === data ? undefined : type.newest.schema.validate(built.data);
    if (!violation) return built;
    const { message, ...details } = violation;
    throw new FaultError(
      "CONSTRUCTION_FAILED",
      `The object built does not fit ${versionedName(type.newest)}: ${message}`,
      {
        ...details,
        remedy: `Fix the model in ${type.folder}.`,
      },
    );
  }
}

function construct(type: RegisteredType, { revive, isUnchanged }: Recipe, data: JsonValue): Built {
  const budget = budgetUnderWay();
  const earlier = budget?.refusal;
  try {
    const origins = new Origins();
    const object = revive(data, origins);
    const { mayDiffer, sharesData } = origins;
    const differs = mayDiffer && !isUnchanged(object, data);
    return { object, data: differs ? flatten(object, data, origins, true) : data, sharesData };
  } catch (thrown) {
    if (budget?.refusal !== earlier) throw budget?.refusal;
    const { keys, reason } = BuildFailure.from(thrown);
    const path = shorten(formatPointer(keys), 500);
    throw new FaultError(
      "CONSTRUCTION_FAILED",
      `Cannot build ${type.name}${path && ` at ${path}`}: ${shorten(reason, 1000)}`,
      {
        path,
        found: previewJson(valueAt(data, keys.map(String))),
      },
    );
  }
}
