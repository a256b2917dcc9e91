import { linkSchemas } from "../schemas/link.ts";
import type { JsonType } from "../schemas/navigate.ts";
import type { SchemaNode } from "../schemas/schema-node.ts";
import type { Lookup, RegisteredType, TypeVersion } from "./registry.ts";
import type { TypeName } from "./type-name.ts";

/** What stands between a generic name's brackets. */
export type Argument =
  | { kind: "registered"; lookup: Lookup }
  | { kind: "list"; of: Argument }
  | { kind: "map"; key: Argument; of: Argument }
  | { kind: "plain"; name: string; types: readonly JsonType[] | undefined };

/** By parameter name. The value of a whole list or map is bound to WHOLE. */
export type Bindings = ReadonlyMap<string, Argument>;
export const WHOLE = "";

export interface Generic {
  /** Whose versions these are: the type that has the parameters, or the element of a list or map. */
  readonly base: RegisteredType;
  /** With no versions. Those that a name gives are in its Lookup. */
  readonly bindings: Bindings;
}

const PLATFORM = /^(?:java\.(?:lang|util|math|time|sql)|System|kotlin|com\.google\.common\.collect)\./;
const LISTS = /(?:List|Set|Collection|Queue|Deque|Vector|Stack|Iterable|Enumerable|Array|Bag)\d*N?$/;
const MAPS = /(?:Map|Dictionary|Hashtable)\d*N?$/;
const BARE_CONTAINER =
  /^(?:I?(?:ReadOnly)?(?:List|Set|Collection|Dictionary)|Array|ArrayList|IEnumerable|HashSet|(?:Linked)?HashMap|Map)$/;
const PLAIN: readonly [names: RegExp, name: string, types: JsonType[] | undefined][] = [
  [/^(?:string|char(?:acter)?|uuid|guid)$/i, "String", ["string"]],
  [/^(?:u?(?:int(?:eger|16|32|64)?|long|short)|s?byte|BigInteger)$/i, "Integer", ["integer"]],
  [/^(?:number|double|float|single)$/i, "Number", ["integer", "number"]],
  [/^(?:big)?decimal$/i, "Decimal", ["integer", "number", "string"]],
  [/^bool(?:ean)?$/i, "Boolean", ["boolean"]],
  [/^(?:\?|object|any|instant|date|DateTime(?:Offset)?|(?:Local|Offset|Zoned)Date(?:Time)?)$/i, "Object", undefined],
];

/** Past this many, instances are made anew for each message, so that names cannot fill the memory. */
const MOST_KEPT = 1000;

/** Makes a type of each generic name, such as `List<shop.Order>`. */
export class Instances {
  readonly #named: (name: TypeName) => Lookup | undefined;
  readonly #kept = new Map<string, RegisteredType>();

  /** `named` finds a registered type by a whole name. */
  constructor(named: (name: TypeName) => Lookup | undefined) {
    this.#named = named;
  }

  /** Undefined unless every part of the name is known, and a registered type is among them. */
  lookUp(name: TypeName): Lookup | undefined {
    const argument = this.#argument(name);
    if (!argument || argument.kind === "registered") return argument?.lookup;
    const element = elementOf(argument);
    if (!element) return undefined;
    const bindings = new Map([[WHOLE, argument]]);
    return { type: this.#instance(element.type, bindings), version: element.version, bindings };
  }

  #argument(written: TypeName): Argument | undefined {
    const whole = this.#named(written);
    if (whole) return { kind: "registered", lookup: whole };
    const { name } = written;
    const short = PLATFORM.test(name) ? (name.split(/[.$+]/).at(-1) as string) : name;
    if (written.args.length === 0) {
      const [, plainName, types] = PLAIN.find(([names]) => names.test(short)) ?? [];
      return plainName === undefined ? undefined : { kind: "plain", name: plainName, types };
    }
    const args = written.args.map((arg) => this.#argument(arg));
    if (!args.every((arg) => arg !== undefined)) return undefined;
    const base = this.#named({ name, args: [] });
    const parameters = base?.type.settings.typeParameters;
    if (base && parameters?.length === args.length) {
      const bindings = new Map(parameters.map((parameter, index) => [parameter, args[index] as Argument]));
      const type = this.#instance(base.type, bindings);
      return { kind: "registered", lookup: { type, version: base.version, bindings } };
    }
    const [first, second] = args as [Argument, Argument];
    if (short === name && !BARE_CONTAINER.test(name)) return undefined;
    if (args.length === 1 && short === "Nullable") return first;
    if (args.length === 1 && LISTS.test(short)) return { kind: "list", of: first };
    return args.length === 2 && MAPS.test(short) ? { kind: "map", key: first, of: second } : undefined;
  }

  #instance(base: RegisteredType, given: Bindings): RegisteredType {
    const bindings = new Map([...given].map(([parameter, argument]) => [parameter, versionless(argument)]));
    const name = genericName({ base, bindings }, ({ name: element }) => element);
    const type = this.#kept.get(name) ?? instantiate(name, { base, bindings });
    if (this.#kept.size < MOST_KEPT) this.#kept.set(name, type);
    return type;
  }
}

/** The name that output carries. Beside the version of the whole, it says which version each argument is at. */
export function outputName(type: RegisteredType, versionOf: (argument: RegisteredType) => TypeVersion): string {
  const { generic } = type;
  if (!generic) return type.name;
  const isList = generic.bindings.has(WHOLE);
  return genericName(generic, (argument) => {
    if (argument.generic) return outputName(argument, versionOf);
    return isList && argument === generic.base ? argument.name : `${argument.name}@${versionOf(argument).version}`;
  });
}

function genericName({ base, bindings }: Generic, nameOf: (type: RegisteredType) => string): string {
  const write = (argument: Argument): string => {
    if (argument.kind === "registered") return nameOf(argument.lookup.type);
    if (argument.kind === "plain") return argument.name;
    return argument.kind === "list"
      ? `List<${write(argument.of)}>`
      : `Map<${write(argument.key)},${write(argument.of)}>`;
  };
  const whole = bindings.get(WHOLE);
  return whole ? write(whole) : `${base.name}<${[...bindings.values()].map(write).join(",")}>`;
}

function elementOf(argument: Argument): Lookup | undefined {
  if (argument.kind === "registered") return argument.lookup;
  return argument.kind === "plain" ? undefined : elementOf(argument.of);
}

function versionless(argument: Argument): Argument {
  if (argument.kind === "registered") return { kind: "registered", lookup: { type: argument.lookup.type } };
  if (argument.kind === "plain") return argument;
  const of = versionless(argument.of);
  return argument.kind === "list" ? { kind: "list", of } : { kind: "map", key: versionless(argument.key), of };
}

let anything: SchemaNode | undefined;

/** A list or map has its element's versions, but no schema or migration of its own. */
function instantiate(name: string, generic: Generic): RegisteredType {
  const { base, bindings } = generic;
  const whole = bindings.get(WHOLE);
  anything ??= linkSchemas([{ file: "", schema: {} }]).roots.get("") as SchemaNode;
  const own = whole ? { schema: anything, migration: undefined } : {};
  const sensitive = base.settings.sensitive?.map((pointer) => pathToElement(whole) + pointer);
  const versions: TypeVersion[] = [];
  const type = { ...base, name, generic, versions, settings: { ...base.settings, sensitive } };
  versions.push(...base.versions.map((version) => ({ ...version, ...own, type })));
  type.newest = versions.at(-1) as TypeVersion;
  return type;
}

function pathToElement(argument: Argument | undefined): string {
  return argument && "of" in argument ? `/*${pathToElement(argument.of)}` : "";
}
