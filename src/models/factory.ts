import { types } from "node:util";
import { compileAssigner } from "./field-loops.ts";
import type { Origins } from "./origins.ts";

type Class = new (data?: unknown) => object;

/** Makes a model's object from revived data. */
export interface Factory {
  make(data: unknown, origins: Origins): unknown;
  /** Set once an instance has shown that the model only holds its fields: none of its code sees them while it is built. */
  isPassive: boolean;
}

/** `construct` is a class or a function, and `declared` the names in the type's schema. */
export function factoryOf(construct: object | undefined, declared: readonly string[]): Factory {
  if (construct === undefined) return { make: (data) => data, isPassive: true };
  if (!isClass(construct)) return { make: (data) => (construct as (data: unknown) => unknown)(data), isPassive: false };
  if (takesArguments(construct)) return { make: (data) => new construct(data), isPassive: false };
  let assign: ReturnType<typeof compileAssigner> | undefined;
  const factory: Factory = {
    make(data, origins) {
      const instance = new construct();
      if (!assign) {
        assign = compileAssigner(declared, reservedNames(instance));
        factory.isPassive = onlyHoldsFields(instance);
      }
      if (!assign(instance, data)) origins.mayDiffer = true;
      return instance;
    },
    isPassive: false,
  };
  return factory;
}

export function isClass(construct: object): construct is Class {
  return /^class\b/.test(sourceOf(construct));
}

/** False whenever the source leaves any doubt. */
export function readsOneArgument(code: (...parameters: never[]) => unknown): boolean {
  const source = sourceOf(code);
  const hasOneParameter = /^(?:[\w$]+\s*=>|(?:[\w$\s]*|"[^"\\]*"|'[^'\\]*')\(\s*[\w$]*\s*\))/.test(source);
  return hasOneParameter && !/\b(?:arguments|eval|native code)\b/.test(source);
}

/** `length` is 0 for an inherited constructor and for defaulted parameters, so the source decides those. */
function takesArguments(construct: object): boolean {
  return lineOf(construct).some(
    (level) => typeof level === "function" && (level.length > 0 || /\bconstructor\s*\(\s*[^\s)]/.test(sourceOf(level))),
  );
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
  const isOrdinary = Object.prototype.toString.call(instance) === "[object Object]";
  return isOrdinary && !lineOf(instance).some((level) => level !== Object.prototype && runsCode(level));
}

/** The object and its prototypes. */
function lineOf(object: object | null): object[] {
  return object ? [object, ...lineOf(Object.getPrototypeOf(object))] : [];
}

function membersOf(object: object): [string, PropertyDescriptor][] {
  return Object.entries(Object.getOwnPropertyDescriptors(object));
}

function sourceOf(code: object): string {
  return Function.prototype.toString.call(code);
}
