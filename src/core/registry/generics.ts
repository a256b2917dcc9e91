import { linkSchemas } from "../schemas/link.ts";
import type { JsonType } from "../schemas/navigate.ts";
import type { SchemaNode } from "../schemas/schema-node.ts";
import type { Lookup, RegisteredType, TypeVersion } from "./registry.ts";
import { typeSettingsShape, withDefaults } from "./settings.ts";
import type { TypeName } from "./type-name.ts";

/** What stands between a generic name's brackets. */
export type Argument =
  | { kind: "registered"; lookup: Lookup }
  | { kind: "list"; of: Argument }
  | { kind: "optional"; of: Argument }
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

const PLATFORM = /^(?:java\.(?:lang|util|math|time|sql)|System|kotlin|com\.google\.common\.(?:collect|base))\./;
const LISTS = /(?:List|Set|Collection|Queue|Deque|Vector|Stack|Iterable|Enumerable|Array|Bag)\d*N?$/;
const MAPS = /(?:Map|Dictionary|Hashtable)\d*N?$/;
const BARE_CONTAINER =
  /^(?:I?(?:ReadOnly)?(?:List|Set|Collection|Dictionary)|Array|ArrayList|IEnumerable|HashSet|(?:Linked)?HashMap|Map|Optional)$/;
const PLAIN: readonly [names: RegExp, name: string, types: JsonType[] | undefined][] = [
  [/^(?:string|char(?:acter)?|uuid|guid)$/i, "String", ["string"]],
  [/^(?:int(?:eger|32)?|u?(?:int16|short)|s?byte)$/i, "Integer", ["integer"]],
  [/^(?:long|int64|uint(?:eger|32)?)$/i, "Long", ["integer"]],
  [/^(?:ulong|uint64|BigInteger)$/i, "BigInteger", ["integer"]],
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

  /** Undefined unless every part of the name is known, and it says what the value holds. */
  lookUp(name: TypeName): Lookup | undefined {
    const argument = this.#argument(name);
    if (!argument || argument.kind === "registered") return argument?.lookup;
    // A registered container, such as an alias `java.util.HashMap`, says more than its plain arguments do.
    const isOwn = argument.kind !== "plain" && !this.#named({ name: name.name, args: [] });
    const element = elementOf(argument, isOwn);
    if (!element) return undefined;
    const bindings = new Map([[WHOLE, argument]]);
    return { type: this.#instance(element.type, bindings), version: element.version, bindings };
  }

  #argument(written: TypeName): Argument | undefined {
    const whole = this.#named(written);
    if (whole) return { kind: "registered", lookup: whole };
    const { name } = written;
    if (written.args.length === 0) return plainArgument(name);
    const short = shortName(name);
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
    if (args.length === 1 && short === "Optional") return { kind: "optional", of: first };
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

function shortName(name: string): string {
  return PLATFORM.test(name) ? (name.split(/[.$+]/).at(-1) as string) : name;
}

/** For the name of a string, number or other value that needs no registered type. */
export function plainArgument(written: string): Argument | undefined {
  const short = shortName(written);
  const [, name, types] = PLAIN.find(([names]) => names.test(short)) ?? [];
  return name === undefined ? undefined : { kind: "plain", name, types };
}

/** A handler or destination for `Box<Integer>` takes the wider whole numbers too. */
export function narrowedName({ name }: RegisteredType): string {
  return name.replace(/(?<=[<,])(?:Long|BigInteger)(?=[>,])/g, "Integer");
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
    if (argument.kind === "map") return `Map<${write(argument.key)},${write(argument.of)}>`;
    return `${argument.kind === "list" ? "List" : "Optional"}<${write(argument.of)}>`;
  };
  const whole = bindings.get(WHOLE);
  return whole ? write(whole) : `${base.name}<${[...bindings.values()].map(write).join(",")}>`;
}

/** `List<Object>` says nothing: it is what is left of any list once Java has erased its type. */
function elementOf(argument: Argument, mayBePlain: boolean): Lookup | undefined {
  if (argument.kind === "registered") return argument.lookup;
  if (argument.kind !== "plain") return elementOf(argument.of, mayBePlain);
  return mayBePlain && argument.types ? { type: plainValues() } : undefined;
}

function versionless(argument: Argument): Argument {
  if (argument.kind === "registered") return { kind: "registered", lookup: { type: argument.lookup.type } };
  if (argument.kind === "plain") return argument;
  const of = versionless(argument.of);
  return argument.kind === "map" ? { kind: "map", key: versionless(argument.key), of } : { kind: argument.kind, of };
}

let plain: RegisteredType | undefined;

/** The element of a container that holds no registered type. Its one version allows anything. */
function plainValues(): RegisteredType {
  if (plain) return plain;
  const schema = linkSchemas([{ file: "", schema: {} }]).roots.get("") as SchemaNode;
  const settings = withDefaults(typeSettingsShape.parse({}), {});
  const versions: TypeVersion[] = [];
  const type = { name: "Object", folder: "", settings, versions, model: undefined, newest: versions[0] as TypeVersion };
  type.newest = { type, version: "1", index: 0, status: "current", schema, migration: undefined };
  versions.push(type.newest);
  plain = type;
  return type;
}

/** A list or map has its element's versions, but no schema or migration of its own. */
function instantiate(name: string, generic: Generic): RegisteredType {
  const { base, bindings } = generic;
  const whole = bindings.get(WHOLE);
  const own = whole ? { schema: plainValues().newest.schema, migration: undefined } : {};
  const sensitive = base.settings.sensitive?.map((pointer) => pathToElement(whole) + pointer);
  const versions: TypeVersion[] = [];
  const type = { ...base, name, generic, versions, settings: { ...base.settings, sensitive } };
  versions.push(...base.versions.map((version) => ({ ...version, ...own, type })));
  type.newest = versions.at(-1) as TypeVersion;
  return type;
}

function pathToElement(argument: Argument | undefined): string {
  if (!argument || !("of" in argument)) return "";
  return (argument.kind === "optional" ? "" : "/*") + pathToElement(argument.of);
}
