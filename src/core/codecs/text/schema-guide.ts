import type { JsonValue } from "../../json/value.ts";
import {
  allowedTypes,
  applicableNodes,
  fitsAll,
  itemNodes,
  type JsonType,
  propertyNames,
  propertyNodes,
} from "../../schemas/navigate.ts";
import type { SchemaNode } from "../../schemas/schema-node.ts";

const ALL_TYPES = 7;
const guides = new WeakMap<SchemaNode, Guide>();

/** What a schema says about one place in the data, for formats whose text has no types of its own. */
export class Guide {
  /** A value has to fit all the nodes of one of these. There are none where the schema says nothing. */
  readonly #choices: readonly (readonly SchemaNode[])[];
  readonly #types: ReadonlySet<JsonType>;
  readonly #fields = new Map<string, Guide>();
  #unfolded: (readonly SchemaNode[])[] | undefined;
  #names: ReadonlySet<string> | undefined;
  #isDecimalString: boolean | undefined;

  constructor(choices: readonly (readonly SchemaNode[])[]) {
    this.#choices = choices;
    this.#types = new Set(
      choices.flatMap(([first, ...others]) =>
        [...allowedTypes(first as SchemaNode)].filter((type) => others.every((node) => allowedTypes(node).has(type))),
      ),
    );
  }

  /** Whether the schema mentions the place and lets it exist. */
  get isDeclared(): boolean {
    return this.#types.size > 0;
  }

  get isForbidden(): boolean {
    return this.#choices.length > 0 && this.#types.size === 0;
  }

  /** Whether the schema rules out any type. */
  get isTyped(): boolean {
    return this.isDeclared && this.#types.size < ALL_TYPES;
  }

  /** The names under `properties`. */
  get fieldNames(): ReadonlySet<string> {
    this.#names ??= new Set(propertyNames(this.#allNodes()));
    return this.#names;
  }

  /** Whether it holds a decimal number as text. */
  get isDecimalString(): boolean {
    this.#isDecimalString ??=
      this.allows("string") && this.#allNodes().some(({ keywords }) => keywords.format === "decimal");
    return this.#isDecimalString;
  }

  allows(type: JsonType): boolean {
    return this.#types.has(type);
  }

  accepts(value: JsonValue): boolean {
    return this.#choices.length === 0 || this.#choices.some((nodes) => fitsAll(nodes, value));
  }

  requires(key: string): boolean {
    return this.#allNodes().some(({ keywords: { required } }) => Array.isArray(required) && required.includes(key));
  }

  field(key: string): Guide {
    let guide = this.#fields.get(key);
    if (!guide) {
      guide = this.#child((node) => propertyNodes(node, key));
      if (this.fieldNames.has(key)) this.#fields.set(key, guide);
    }
    return guide;
  }

  item(index: number): Guide {
    return this.#child((node) => itemNodes(node, index));
  }

  at(keys: readonly string[]): Guide {
    return keys.reduce<Guide>((guide, key) => guide.field(key), this);
  }

  #child(nodesOf: (node: SchemaNode) => SchemaNode[]): Guide {
    const choices = this.#branches()
      .map((nodes) => [...new Set(nodes.flatMap(nodesOf))])
      .filter((nodes) => nodes.length > 0);
    const only = choices.length === 1 && choices[0]?.length === 1 ? choices[0][0] : undefined;
    return only ? guideFor(only) : choices.length === 0 ? NO_GUIDE : new Guide(choices.slice(0, 64));
  }

  /** The choices, with one for each branch of an `anyOf` or `oneOf`. */
  #branches(): (readonly SchemaNode[])[] {
    this.#unfolded ??= this.#choices.flatMap((nodes) => {
      const branches = new Set(nodes.flatMap(branchesOf));
      for (const branch of branches) for (const inner of branchesOf(branch)) branches.add(inner);
      return branches.size === 0 ? [nodes] : [...branches].map((branch) => [...nodes, branch]);
    });
    return this.#unfolded;
  }

  #allNodes(): SchemaNode[] {
    return this.#branches().flat().flatMap(applicableNodes);
  }
}

export const NO_GUIDE = new Guide([]);

export function guideFor(schema: SchemaNode): Guide {
  let guide = guides.get(schema);
  if (!guide) {
    guide = new Guide([[schema]]);
    guides.set(schema, guide);
  }
  return guide;
}

function branchesOf(node: SchemaNode): SchemaNode[] {
  return applicableNodes(node).flatMap(({ anyOf = [], oneOf = [] }) => [...anyOf, ...oneOf]);
}
