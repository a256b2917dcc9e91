import { dropNestedType } from "../json/nested-type.ts";
import { cloneJson, isJsonNumber, isJsonObject, type JsonValue } from "../json/value.ts";
import { nestedTypeOf } from "../registry/nested-type.ts";
import type { RegisteredType, Registry } from "../registry/registry.ts";
import {
  allowedTypes,
  applicableNodes,
  describingNodes,
  itemNodes,
  propertyNames,
  propertyNodes,
  tupleLength,
} from "../schemas/navigate.ts";
import type { SchemaNode } from "../schemas/schema-node.ts";
import { factoryOf } from "./factory.ts";
import { compileCopier, type Structure } from "./field-loops.ts";
import { compileFreezer, frozenCopy } from "./frozen.ts";
import type { Origins } from "./origins.ts";
import { withPassivePath } from "./passive.ts";
import { asItIs, reviveBigInt, SCALAR_REVIVERS } from "./scalars.ts";
import { throughModel } from "./through-model.ts";

/** Makes objects from valid data, which it leaves as it is. */
export type Reviver = (value: JsonValue, origins: Origins) => unknown;

/**
 * Only within a model do scalars become Date, bigint and Decimal. What a model's code can reach is `copied`, so that
 * it may change what it is given. The rest is `shared` with the data wherever nothing in it is revived, or
 * is a `frozen` copy within a class that declares itself so.
 */
type Mode = "outside" | "copied" | "shared" | "frozen";

const WITHOUT_SCHEMA: Record<Mode, Reviver> = {
  outside: cloneJson,
  copied: cloneJson,
  shared: asItIs,
  frozen: frozenCopy,
};

/** Compiles each schema's reviver when it is first needed, which also lets schemas be recursive. */
export class Revivers {
  readonly #registry: Registry;
  readonly #compiled = new Map<string, Reviver>();
  readonly #followsNestedTypes: boolean;

  /** With `followsNestedTypes`, an object that has a nested type is built as that type, wherever it stands. */
  constructor(registry: Registry, followsNestedTypes: boolean) {
    this.#registry = registry;
    this.#followsNestedTypes = followsNestedTypes;
  }

  /** Undefined when neither the type nor any type within it has a model. */
  forType(type: RegisteredType): Reviver | undefined {
    const roots = [type.newest.schema];
    if (this.#followsNestedTypes) return this.#forMember(roots, "outside");
    return describingNodes(roots).some((node) => this.#modelledType(node) !== undefined)
      ? this.#forNodes(roots, "outside")
      : undefined;
  }

  #forMember(nodes: readonly SchemaNode[], mode: Mode): Reviver {
    const bySchema = this.#forNodes(nodes, mode);
    if (!this.#followsNestedTypes) return bySchema;
    const byNestedType = new Map<SchemaNode, Reviver>();
    return (value, origins) => {
      const schema = nestedTypeOf(value)?.version.schema;
      if (!schema) return bySchema(value, origins);
      if (!byNestedType.has(schema)) byNestedType.set(schema, this.#forNodes([schema], mode));
      return (byNestedType.get(schema) as Reviver)(value, origins);
    };
  }

  #forNodes(roots: readonly SchemaNode[], mode: Mode, decided: readonly SchemaNode[] = []): Reviver {
    const key = JSON.stringify([
      mode,
      ...[roots, decided].map((nodes) => nodes.map(({ file, pointer }) => file + pointer)),
    ]);
    let reviver = this.#compiled.get(key);
    if (!reviver) {
      reviver = this.#compile([...new Set(roots.flatMap(applicableNodes))], mode, decided);
      this.#compiled.set(key, reviver);
    }
    return reviver;
  }

  #compile(nodes: readonly SchemaNode[], mode: Mode, decided: readonly SchemaNode[]): Reviver {
    const matters = (node: SchemaNode): boolean =>
      this.#modelledType(node) !== undefined || (mode !== "outside" && SCALAR_REVIVERS.has(node.keywords.format));
    const type = nodes.map((node) => this.#modelledType(node)).find((each) => each !== undefined);
    if (type && mode === "outside")
      return this.#forNodes(nodes, this.#followsNestedTypes ? "copied" : "shared", decided);
    const choice = nodes.find((node) => !decided.includes(node) && describingNodes(branchesOf(node)).some(matters));
    if (choice) return this.#byBranch(choice, nodes, mode, decided);
    if (!type) return this.#byStructure(nodes, mode);
    const factory = factoryOf(type.model?.construct, propertyNames(nodes));
    const plain = throughModel(type, factory, this.#byStructure(nodes, "copied"));
    const isFrozen = factory.passive?.isFrozen && !this.#followsNestedTypes;
    if (isFrozen || mode === "shared") {
      const within = isFrozen ? "frozen" : "shared";
      return withPassivePath(type, factory, plain, (copied) => this.#structureOf(nodes, within, copied));
    }
    return mode === "frozen" ? (value, origins) => frozenCopy(plain(value, origins)) : plain;
  }

  #byBranch(choice: SchemaNode, nodes: readonly SchemaNode[], mode: Mode, decided: readonly SchemaNode[]): Reviver {
    const branches = branchesOf(choice);
    const revivers = new Map<string, Reviver>();
    return (value, origins) => {
      const fits = (node: SchemaNode): boolean => node.fits(value);
      const conditional = choice.if && (fits(choice.if) ? choice.then : choice.else);
      const taken = [choice.oneOf?.find(fits), choice.anyOf?.find(fits), conditional].filter(
        (node) => node !== undefined,
      );
      const key = taken.map((node) => branches.indexOf(node)).join();
      if (!revivers.has(key)) revivers.set(key, this.#forNodes([...nodes, ...taken], mode, [...decided, choice]));
      return (revivers.get(key) as Reviver)(value, origins);
    };
  }

  #byStructure(nodes: readonly SchemaNode[], mode: Mode): Reviver {
    if (nodes.length === 0 && !this.#followsNestedTypes) return WITHOUT_SCHEMA[mode];
    const structure = this.#structureOf(nodes, mode);
    if (nodes.some(allowsOnlyScalars)) return structure.scalar;
    if (mode === "frozen") return compileFreezer(structure);
    const copy = compileCopier(structure, mode === "shared");
    if (!this.#followsNestedTypes) return copy;
    return (value, origins) => {
      const revived = copy(value, origins);
      if (isJsonObject(value)) dropNestedType(revived as object);
      return revived;
    };
  }

  /** The fields in `copied` are copied whatever the mode. */
  #structureOf(nodes: readonly SchemaNode[], mode: Mode, copied: readonly string[] = []): Structure {
    const scalar = (mode === "outside" ? undefined : scalarReviver(nodes)) ?? asItIs;
    const names = new Set([...propertyNames(nodes), ...copied]);
    const declared = new Map<string, Reviver>();
    const positions: Reviver[] = [];
    const lastPosition = tupleLength(nodes);
    let undeclared: Reviver | undefined;
    const forKey = (key: string): Reviver => {
      const known = names.has(key) ? declared.get(key) : undeclared;
      if (known) return known;
      const members = [...new Set(nodes.flatMap((node) => propertyNodes(node, key)))];
      const reviver = this.#forMember(members, copied.includes(key) ? "copied" : mode);
      if (names.has(key)) declared.set(key, reviver);
      else if (!nodes.some(({ patternProperties }) => patternProperties)) undeclared = reviver;
      return reviver;
    };
    const forIndex = (index: number): Reviver => {
      const position = Math.min(index, lastPosition);
      positions[position] ??= this.#forMember([...new Set(nodes.flatMap((node) => itemNodes(node, position)))], mode);
      return positions[position];
    };
    return { declared: [...names], tupleLength: lastPosition, scalar, forKey, forIndex };
  }

  /** A model describes its type's newest version only. */
  #modelledType(node: SchemaNode): RegisteredType | undefined {
    const version = this.#registry.versionOf(node);
    return version?.type.model && version === version.type.newest ? version.type : undefined;
  }
}

function allowsOnlyScalars(node: SchemaNode): boolean {
  const types = allowedTypes(node);
  return !types.has("object") && !types.has("array");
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
