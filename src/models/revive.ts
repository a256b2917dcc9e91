import { Decimal } from "../json/decimal.ts";
import { cloneJson, isJsonNumber, isJsonObject, type JsonObject, type JsonValue } from "../json/value.ts";
import { dropMark, markOf } from "../registry/mark.ts";
import type { RegisteredType, Registry } from "../registry/registry.ts";
import {
  applicableNodes,
  describingNodes,
  itemNodes,
  propertyNames,
  propertyNodes,
  tupleLength,
} from "../schemas/navigate.ts";
import type { SchemaNode } from "../schemas/schema-node.ts";
import { BuildFailure } from "./build-failure.ts";
import { refusePromise, runCheck } from "./checks.ts";
import { compileCopier } from "./field-loops.ts";
import type { Origins } from "./origins.ts";
import { reviveBigInt, SCALAR_REVIVERS } from "./scalars.ts";

/** Makes objects from valid data. It shares nothing mutable with `value`, so models may change what they are given. */
export type Reviver = (value: JsonValue, origins: Origins) => unknown;

/** Compiles each schema's reviver when it is first needed, which also lets schemas be recursive. */
export class Revivers {
  readonly #registry: Registry;
  readonly #compiled = new Map<string, Reviver>();
  readonly #followsMarks: boolean;

  /** With `followsMarks`, an object that is marked with a type is built as that type, wherever it stands. */
  constructor(registry: Registry, followsMarks: boolean) {
    this.#registry = registry;
    this.#followsMarks = followsMarks;
  }

  /** Undefined when neither the type nor any type within it has a model. */
  forType(type: RegisteredType): Reviver | undefined {
    const roots = [type.newest.schema];
    if (this.#followsMarks) return this.#forMember(roots, false);
    return describingNodes(roots).some((node) => this.#modelledType(node) !== undefined)
      ? this.#forNodes(roots, false)
      : undefined;
  }

  #forMember(nodes: readonly SchemaNode[], typed: boolean): Reviver {
    const bySchema = this.#forNodes(nodes, typed);
    if (!this.#followsMarks) return bySchema;
    const byMark = new Map<SchemaNode, Reviver>();
    return (value, origins) => {
      const schema = markOf(value)?.version.schema;
      if (!schema) return bySchema(value, origins);
      if (!byMark.has(schema)) byMark.set(schema, this.#forNodes([schema], typed));
      return (byMark.get(schema) as Reviver)(value, origins);
    };
  }

  /** `typed` holds within a model: only there do scalars become Date, bigint and Decimal. */
  #forNodes(roots: readonly SchemaNode[], typed: boolean, decided: readonly SchemaNode[] = []): Reviver {
    const key = JSON.stringify([
      typed,
      ...[roots, decided].map((nodes) => nodes.map(({ file, pointer }) => file + pointer)),
    ]);
    let reviver = this.#compiled.get(key);
    if (!reviver) {
      reviver = this.#compile([...new Set(roots.flatMap(applicableNodes))], typed, decided);
      this.#compiled.set(key, reviver);
    }
    return reviver;
  }

  #compile(nodes: readonly SchemaNode[], typed: boolean, decided: readonly SchemaNode[]): Reviver {
    const matters = (node: SchemaNode): boolean =>
      this.#modelledType(node) !== undefined || (typed && SCALAR_REVIVERS.has(node.keywords.format));
    const type = nodes.map((node) => this.#modelledType(node)).find((each) => each !== undefined);
    if (type && !typed) return this.#forNodes(nodes, true, decided);
    const choice = nodes.find((node) => !decided.includes(node) && describingNodes(branchesOf(node)).some(matters));
    if (choice) return this.#byBranch(choice, nodes, typed, decided);
    const names = new Set(propertyNames(nodes));
    const structure = this.#byStructure(nodes, names, typed);
    return type ? throughModel(type, [...names], structure) : structure;
  }

  #byBranch(choice: SchemaNode, nodes: readonly SchemaNode[], typed: boolean, decided: readonly SchemaNode[]): Reviver {
    const branches = branchesOf(choice);
    const revivers = new Map<string, Reviver>();
    return (value, origins) => {
      const fits = (node: SchemaNode): boolean => node.fits(value);
      const conditional = choice.if && (fits(choice.if) ? choice.then : choice.else);
      const taken = [choice.oneOf?.find(fits), choice.anyOf?.find(fits), conditional].filter(
        (node) => node !== undefined,
      );
      const key = taken.map((node) => branches.indexOf(node)).join();
      if (!revivers.has(key)) revivers.set(key, this.#forNodes([...nodes, ...taken], typed, [...decided, choice]));
      return (revivers.get(key) as Reviver)(value, origins);
    };
  }

  #byStructure(nodes: readonly SchemaNode[], names: ReadonlySet<string>, typed: boolean): Reviver {
    if (nodes.length === 0 && !this.#followsMarks) return cloneJson;
    const scalar = typed ? scalarReviver(nodes) : undefined;
    const declared = new Map<string, Reviver>();
    const positions: Reviver[] = [];
    const lastPosition = tupleLength(nodes);
    let undeclared: Reviver | undefined;
    const forKey = (key: string): Reviver => {
      const known = names.has(key) ? declared.get(key) : undeclared;
      if (known) return known;
      const reviver = this.#forMember([...new Set(nodes.flatMap((node) => propertyNodes(node, key)))], typed);
      if (names.has(key)) declared.set(key, reviver);
      else if (!nodes.some(({ patternProperties }) => patternProperties)) undeclared = reviver;
      return reviver;
    };
    const forIndex = (index: number): Reviver => {
      const position = Math.min(index, lastPosition);
      positions[position] ??= this.#forMember([...new Set(nodes.flatMap((node) => itemNodes(node, position)))], typed);
      return positions[position];
    };
    let copyFields: ReturnType<typeof compileCopier> | undefined;
    const reviveContainer = (value: JsonObject | JsonValue[], origins: Origins): unknown => {
      if (Array.isArray(value)) return reviveItems(value, forIndex, origins);
      copyFields ??= compileCopier([...names], forKey);
      const copy = copyFields(value, origins);
      if (this.#followsMarks) dropMark(copy);
      return copy;
    };
    if (!scalar) return (value, origins) => (isContainer(value) ? reviveContainer(value, origins) : value);
    return (value, origins) => (isContainer(value) ? reviveContainer(value, origins) : scalar(value, origins));
  }

  /** A model describes its type's newest version only. */
  #modelledType(node: SchemaNode): RegisteredType | undefined {
    const version = this.#registry.versionOf(node);
    return version?.type.model && version === version.type.newest ? version.type : undefined;
  }
}

function isContainer(value: JsonValue): value is JsonObject | JsonValue[] {
  return typeof value === "object" && value !== null && !(value instanceof Decimal);
}

function reviveItems(items: JsonValue[], forIndex: (index: number) => Reviver, origins: Origins): unknown[] {
  const revived: unknown[] = items.slice();
  for (let index = 0; index < items.length; index++) {
    const item = items[index] as JsonValue;
    try {
      revived[index] = forIndex(index)(item, origins);
    } catch (thrown) {
      throw BuildFailure.under(index, thrown);
    }
    // A model may reorder or filter the array, and each item must still find its own fields.
    if (isJsonObject(item)) origins.note(revived[index], item);
  }
  return revived;
}

function throughModel({ name, model, settings }: RegisteredType, declared: string[], structure: Reviver): Reviver {
  const [construct, checks] = [model?.factoryFor?.(declared), model?.checks ?? []];
  const keeps = settings.unknownFields !== "drop";
  return (value, origins) => {
    if (value === null) return null;
    const data = structure(value, origins);
    for (const { check, keys } of checks) runCheck(check, keys, data);
    const built = construct ? construct(data) : data;
    if (built === undefined) throw new BuildFailure(`the factory of ${name} returned nothing`);
    refusePromise(built, `the factory of ${name}`);
    if (typeof built === "object" && !(built instanceof Date)) origins.note(built, value, keeps);
    return built;
  };
}

function scalarReviver(nodes: readonly SchemaNode[]): Reviver | undefined {
  const byFormat = nodes.map(({ keywords }) => SCALAR_REVIVERS.get(keywords.format)).find((each) => each !== undefined);
  const isInteger = nodes.some(({ keywords }) => [keywords.type].flat().includes("integer"));
  return (
    byFormat ??
    (isInteger
      ? (value) => (isJsonNumber(value) && !Number.isSafeInteger(value) ? reviveBigInt(value) : value)
      : undefined)
  );
}

function branchesOf(node: SchemaNode): SchemaNode[] {
  return [...(node.oneOf ?? []), ...(node.anyOf ?? []), node.then, node.else].filter((each) => each !== undefined);
}
