import { cloneJson, isJsonNumber, isJsonObject, type JsonValue } from "../json/value.ts";
import { dropMark, markOf } from "../registry/mark.ts";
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
import { BuildFailure } from "./build-failure.ts";
import { compileCopier } from "./field-loops.ts";
import type { Origins } from "./origins.ts";
import { reviveBigInt, SCALAR_REVIVERS } from "./scalars.ts";
import { fieldsSeenByChecks, throughModel } from "./through-model.ts";

/** Makes objects from valid data, which it leaves as it is. */
export type Reviver = (value: JsonValue, origins: Origins) => unknown;

/**
 * Only within a model do scalars become Date, bigint and Decimal. What a model's code can reach is `copied`, so that
 * it may change what it is given. The rest is `shared` with the data wherever nothing in it is revived.
 */
type Mode = "outside" | "copied" | "shared";

const asItIs: Reviver = (value) => value;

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
    if (this.#followsMarks) return this.#forMember(roots, "outside");
    return describingNodes(roots).some((node) => this.#modelledType(node) !== undefined)
      ? this.#forNodes(roots, "outside")
      : undefined;
  }

  #forMember(nodes: readonly SchemaNode[], mode: Mode): Reviver {
    const bySchema = this.#forNodes(nodes, mode);
    if (!this.#followsMarks) return bySchema;
    const byMark = new Map<SchemaNode, Reviver>();
    return (value, origins) => {
      const schema = markOf(value)?.version.schema;
      if (!schema) return bySchema(value, origins);
      if (!byMark.has(schema)) byMark.set(schema, this.#forNodes([schema], mode));
      return (byMark.get(schema) as Reviver)(value, origins);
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
    if (type && mode === "outside") return this.#forNodes(nodes, this.#followsMarks ? "copied" : "shared", decided);
    const choice = nodes.find((node) => !decided.includes(node) && describingNodes(branchesOf(node)).some(matters));
    if (choice) return this.#byBranch(choice, nodes, mode, decided);
    if (!type) return this.#byStructure(nodes, mode);
    const checked = mode === "shared" ? fieldsSeenByChecks(type) : undefined;
    const shared = checked && this.#byStructure(nodes, "shared", checked);
    return throughModel(type, propertyNames(nodes), this.#byStructure(nodes, "copied"), shared);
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

  /** The fields in `copied` are copied whatever the mode. */
  #byStructure(nodes: readonly SchemaNode[], mode: Mode, copied: readonly string[] = []): Reviver {
    const shares = mode === "shared";
    if (nodes.length === 0 && !this.#followsMarks) return shares ? asItIs : cloneJson;
    const scalar = (mode === "outside" ? undefined : scalarReviver(nodes)) ?? asItIs;
    if (nodes.some(allowsOnlyScalars)) return scalar;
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
    let copyFields: ReturnType<typeof compileCopier> | undefined;
    return (value, origins) => {
      if (Array.isArray(value)) return reviveItems(value, forIndex, shares, origins);
      if (!isJsonObject(value)) return scalar(value, origins);
      copyFields ??= compileCopier([...names], forKey, shares);
      const copy = copyFields(value, origins);
      if (this.#followsMarks) dropMark(copy);
      return copy;
    };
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

function reviveItems(
  items: JsonValue[],
  forIndex: (index: number) => Reviver,
  shares: boolean,
  origins: Origins,
): unknown[] {
  let copy: unknown[] | undefined = shares ? undefined : items.slice();
  for (let index = 0; index < items.length; index++) {
    const item = items[index] as JsonValue;
    let revived: unknown;
    try {
      revived = forIndex(index)(item, origins);
    } catch (thrown) {
      throw BuildFailure.under(index, thrown);
    }
    if (revived === item) continue;
    copy ??= items.slice();
    copy[index] = revived;
    // A model may reorder or filter the array, and each item must still find its own fields.
    if (isJsonObject(item)) origins.note(revived, item);
  }
  return copy ?? items;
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
