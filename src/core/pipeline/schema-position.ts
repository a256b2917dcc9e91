import { isJsonObject, type JsonObject } from "../json/value.ts";
import type { RegisteredType, Registry, TypeVersion } from "../registry/registry.ts";
import {
  allowedTypes,
  applicableNodes,
  describingNodes,
  ownPropertyNodes,
  sameValueNodes,
  tupleLength,
} from "../schemas/navigate.ts";
import type { SchemaNode } from "../schemas/schema-node.ts";

export interface Discriminator {
  propertyName: string;
  mapping: JsonObject;
}

/** What a registry's schemas say about one position in a payload, over all their alternatives. */
export class SchemaPosition {
  /** The schemas written for this position, before `$ref` and alternatives are unfolded. */
  readonly roots: readonly SchemaNode[];
  /** The registered types that it refers to. */
  readonly listed: readonly TypeVersion[];
  /** Whether an object here must be one of several registered types. */
  readonly isChoice: boolean;
  readonly hasAlternatives: boolean;
  readonly discriminator: Discriminator | undefined;
  /** The type parameter that stands here. */
  readonly parameter: string | undefined;
  readonly #nodes: readonly SchemaNode[];
  readonly #positions: SchemaPositions;
  readonly #members = new Map<string, SchemaPosition>();
  readonly #items: SchemaPosition[] = [];
  readonly #tupleLength: number;
  #undeclared: SchemaPosition | undefined;
  #leadsToChoice: boolean | undefined;

  constructor(roots: readonly SchemaNode[], positions: SchemaPositions) {
    const nodes = sameValueNodes(roots);
    this.roots = roots;
    this.#nodes = nodes;
    this.#positions = positions;
    this.listed = nodes.flatMap((node) => positions.registry.versionOf(node) ?? []);
    this.isChoice = nodes.some((node) => listsTypes(node, positions.registry));
    this.hasAlternatives = nodes.some(({ oneOf, anyOf }) => oneOf ?? anyOf);
    this.discriminator = nodes.map(discriminatorOf).find((each) => each !== undefined);
    this.parameter = nodes.map(({ keywords }) => keywords["x-type-parameter"]).find((each) => typeof each === "string");
    this.#tupleLength = tupleLength(nodes);
  }

  /** Whether some schema here names the property. */
  declares(key: string): boolean {
    return this.#nodes.some((node) => names(node, key));
  }

  /** As `declares`, leaving out alternatives. */
  alwaysDeclares(key: string): boolean {
    return this.roots.flatMap(applicableNodes).some((node) => names(node, key));
  }

  member(key: string): SchemaPosition {
    const known = this.#members.get(key);
    if (known) return known;
    const isDeclared = this.declares(key);
    if (!isDeclared && this.#undeclared) return this.#undeclared;
    const position = this.#positions.of(this.#nodes.flatMap((node) => ownPropertyNodes(node, key)));
    if (isDeclared) this.#members.set(key, position);
    else if (!this.#nodes.some(({ patternProperties }) => patternProperties)) this.#undeclared = position;
    return position;
  }

  item(index: number): SchemaPosition {
    const at = Math.min(index, this.#tupleLength);
    this.#items[at] ??= this.#positions.of(
      this.#nodes.flatMap(({ prefixItems, items }) => prefixItems?.[at] ?? items ?? []),
    );
    return this.#items[at];
  }

  /** Whether the schemas declare a polymorphic value here or anywhere below. */
  get leadsToChoice(): boolean {
    this.#leadsToChoice ??= leadsToChoice(this.roots, this.#positions.registry);
    return this.#leadsToChoice;
  }
}

/** Gives one Place for each set of schemas, so that recursive schemas have finitely many. */
export class SchemaPositions {
  readonly registry: Registry;
  readonly #ids = new Map<SchemaNode, number>();
  readonly #byIds = new Map<string, SchemaPosition>();
  readonly #byRoot = new Map<SchemaNode, SchemaPosition>();
  readonly #polymorphic = new Map<RegisteredType, boolean>();

  constructor(registry: Registry) {
    this.registry = registry;
  }

  of(nodes: readonly SchemaNode[]): SchemaPosition {
    const roots = [...new Set(nodes)];
    for (const node of roots) if (!this.#ids.has(node)) this.#ids.set(node, this.#ids.size);
    const key = roots.map((node) => this.#ids.get(node)).join();
    const position = this.#byIds.get(key) ?? new SchemaPosition(roots, this);
    this.#byIds.set(key, position);
    return position;
  }

  /** Whether any version's schema declares a polymorphic value. */
  isPolymorphic(type: RegisteredType): boolean {
    let verdict = this.#polymorphic.get(type);
    if (verdict === undefined) {
      verdict = type.versions.some(({ schema }) => leadsToChoice([schema], this.registry));
      this.#polymorphic.set(type, verdict);
    }
    return verdict;
  }

  ofVersion({ schema }: TypeVersion): SchemaPosition {
    let position = this.#byRoot.get(schema);
    if (!position) {
      position = this.of([schema]);
      this.#byRoot.set(schema, position);
    }
    return position;
  }
}

function names({ properties, keywords }: SchemaNode, key: string): boolean {
  return Boolean(properties?.has(key) || (keywords.required as string[] | undefined)?.includes(key));
}

function leadsToChoice(roots: readonly SchemaNode[], registry: Registry): boolean {
  return describingNodes(roots).some((node) => discriminatorOf(node) ?? listsTypes(node, registry));
}

function listsTypes({ oneOf, anyOf }: SchemaNode, registry: Registry): boolean {
  const types = (oneOf ?? anyOf ?? [])
    .filter((branch) => allowedTypes(branch).has("object"))
    .map((branch) => applicableNodes(branch).flatMap((node) => registry.versionOf(node)?.type ?? [])[0]);
  return new Set(types).size > 1 && types.every(Boolean);
}

/** OpenAPI 3 writes an object; Swagger 2 and AsyncAPI write the property's name alone. */
function discriminatorOf({ keywords: { discriminator } }: SchemaNode): Discriminator | undefined {
  if (typeof discriminator === "string") return { propertyName: discriminator, mapping: {} };
  if (!isJsonObject(discriminator) || typeof discriminator.propertyName !== "string") return undefined;
  const { propertyName, mapping } = discriminator;
  return { propertyName, mapping: isJsonObject(mapping) ? mapping : {} };
}
