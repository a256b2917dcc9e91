import { types } from "node:util";
import { type Class, isClass, takesArguments } from "../../base/function-source.ts";
import { type Assigner, compileAssigner } from "./field-loops.ts";
import type { Origins } from "./origins.ts";
import { asItIs } from "./scalars.ts";

/** A class with no accessor, `toJSON` or constructor parameter. */
export interface PassiveClass {
  readonly construct: Class;
  readonly reserved: ReadonlySet<string>;
}

/** Makes a model's object from revived data. */
export interface Factory {
  make(data: unknown, origins: Origins): unknown;
  /** Known only once an instance has been made. */
  passive?: PassiveClass;
}

/** `construct` is a class or a function, and `declared` the names in the type's schema. */
export function factoryOf(construct: object | undefined, declared: readonly string[]): Factory {
  if (construct === undefined)
    return { make: (data) => data, passive: { construct: Object, reserved: new Set(["__proto__"]) } };
  if (!isClass(construct)) return { make: (data) => (construct as (data: unknown) => unknown)(data) };
  if (takesArguments(construct)) return { make: (data) => new construct(data) };
  let assign: Assigner | undefined;
  const factory: Factory = {
    make(data, origins) {
      const instance = new construct();
      if (!assign) {
        const reserved = reservedNames(instance);
        assign = compileAssigner({ declared, forKey: () => asItIs }, reserved);
        if (onlyHoldsFields(instance)) factory.passive = { construct, reserved };
      }
      assign(instance, data, origins);
      return instance;
    },
  };
  return factory;
}

/** What a message must not replace: methods, and getters with no setter. */
function reservedNames(instance: object): Set<string> {
  const isReserved = new Map([["__proto__", true]]);
  for (const [name, { value, get, set }] of lineOf(instance).flatMap(membersOf)) {
    if (!isReserved.has(name)) isReserved.set(name, typeof value === "function" || (get !== undefined && !set));
  }
  return new Set([...isReserved.keys()].filter((name) => isReserved.get(name)));
}

function onlyHoldsFields(instance: object): boolean {
  const runsCode = (level: object): boolean =>
    types.isProxy(level) || membersOf(level).some(([name, member]) => name === "toJSON" || !("value" in member));
  return !lineOf(instance).some((level) => level !== Object.prototype && runsCode(level));
}

/** The object and its prototypes. */
function lineOf(object: object | null): object[] {
  return object ? [object, ...lineOf(Object.getPrototypeOf(object))] : [];
}

function membersOf(object: object): [string, PropertyDescriptor][] {
  return Object.entries(Object.getOwnPropertyDescriptors(object));
}
