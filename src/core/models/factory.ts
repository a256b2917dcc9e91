import { types } from "node:util";
import { type Class, isClass, takesArguments } from "../../base/function-source.ts";
import { type Assigner, compileAssigner } from "./field-loops.ts";
import type { Origins } from "./origins.ts";
import { asItIs } from "./scalars.ts";

/** A class whose instances can be filled without running any of its code on the data. */
export interface PassiveClass {
  /** Makes an instance that has no data yet. */
  readonly construct: Class;
  readonly reserved: ReadonlySet<string>;
  readonly isFrozen: boolean;
}

/** Makes a model's object from revived data. */
export interface Factory {
  make(data: unknown, origins: Origins): unknown;
  /** Of a class that does not declare it, this is known only once an instance has been made. */
  passive?: PassiveClass;
  /** Getters that say nothing of a field with their name: the schema does not declare it, and the class is not given it. */
  readonly unseen?: ReadonlySet<string>;
}

/** `construct` is a class or a function, and `declared` the names in the type's schema. */
export function factoryOf(construct: object | undefined, declared: readonly string[]): Factory {
  if (construct === undefined)
    return { make: (data) => data, passive: { construct: Object, reserved: new Set(["__proto__"]), isFrozen: false } };
  if (!isClass(construct)) return { make: (data) => (construct as (data: unknown) => unknown)(data) };
  const unseen = new Set(gettersOf(construct).filter((name) => !declared.includes(name)));
  if (takesArguments(construct)) {
    const isGenerated = (construct as { passive?: unknown }).passive === "frozen";
    return { make: (data) => new construct(data), passive: declaredPassive(construct), ...(isGenerated && { unseen }) };
  }
  let assign: Assigner | undefined;
  const factory: Factory = {
    unseen,
    make(data, origins) {
      const instance = new construct();
      if (!assign) {
        const reserved = reservedNames(instance);
        assign = compileAssigner({ declared, forKey: () => asItIs }, reserved);
        if (onlyHoldsFields(instance)) factory.passive = { construct, reserved, isFrozen: false };
      }
      assign(instance, data, origins);
      return instance;
    },
  };
  return factory;
}

/** `static passive = "frozen"` is not inherited, since a subclass may have a constructor of its own. */
function declaredPassive(model: Class): PassiveClass | undefined {
  if (Object.getOwnPropertyDescriptor(model, "passive")?.value !== "frozen") return undefined;
  const members = lineOf(model.prototype)
    .filter((level) => level !== Object.prototype)
    .flatMap(membersOf);
  // A field may hide a member that every object has, and assignment does that only to a writable one.
  if (members.some(([name, { writable }]) => name === "toJSON" || (name in Object.prototype && !writable)))
    return undefined;
  const names = members.map(([name]) => name).filter((name) => !(name in Object.prototype));
  // Unlike `Object.create`, a constructor lets V8 keep all the fields within the object.
  function Blank(): void {}
  Blank.prototype = model.prototype;
  return { construct: Blank as unknown as Class, reserved: new Set(["__proto__", ...names]), isFrozen: true };
}

/** What a message must not replace: methods, and getters with no setter. */
function reservedNames(instance: object): Set<string> {
  const isReserved = new Map([["__proto__", true]]);
  for (const [name, { value, get, set }] of lineOf(instance).flatMap(membersOf)) {
    if (!isReserved.has(name)) isReserved.set(name, typeof value === "function" || (get !== undefined && !set));
  }
  return new Set([...isReserved.keys()].filter((name) => isReserved.get(name)));
}

/** Those with no setter. */
function gettersOf({ prototype }: Class): string[] {
  return lineOf(prototype)
    .flatMap(membersOf)
    .flatMap(([name, { get, set }]) => (get && !set ? name : []));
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
