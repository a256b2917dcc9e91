import { equalJson, isJsonObject, type JsonValue } from "../../core/json/value.ts";
import { fitsAll } from "../../core/schemas/navigate.ts";
import type { SchemaNode } from "../../core/schemas/schema-node.ts";
import { countRange, elementNodes, tupleLength } from "./demands.ts";
import type { Instance, Supply } from "./instance.ts";
import { pick } from "./random.ts";

const MOST_ITEMS = 1100;
const MIXES = 4;

/** Makes the arrays of one case. Their items fit; the caller judges the whole. */
export class ArrayMaker {
  readonly #nodes: readonly SchemaNode[];
  readonly #field: string;
  readonly #supply: Supply;
  /** One entry for each item that `contains` asks for. */
  readonly #wanted: SchemaNode[];
  readonly #isUnique: boolean;

  constructor(nodes: readonly SchemaNode[], field: string, supply: Supply) {
    this.#nodes = nodes;
    this.#field = field;
    this.#supply = supply;
    this.#isUnique = nodes.some(({ keywords }) => keywords.uniqueItems === true);
    this.#wanted = nodes.flatMap(({ contains, keywords }) =>
      contains ? Array(Math.min(Number(keywords.minContains ?? 1), MOST_ITEMS)).fill(contains) : [],
    );
  }

  /** The shortest array, each value of each item, the limits of length, and mixes. */
  *candidates(rivals: readonly SchemaNode[]): Generator<Instance> {
    yield* this.#made(0, new Map());
    const tuple = tupleLength(this.#nodes);
    for (let index = 0; index <= tuple; index++) {
      for (const item of this.#values(index)) yield* this.holding(index, item);
    }
    const beyond = rivals.map((rival) => countRange([rival], "Items")[1] + 1);
    for (const length of new Set([tuple + 2, countRange(this.#nodes, "Items")[1], ...beyond])) {
      yield* this.#made(length, new Map());
    }
    const usual = this.#values(tuple).filter(({ isFarFetched }) => !isFarFetched);
    for (let mix = 0; mix < MIXES && usual.length > 1; mix++) {
      const items = [0, 1, 2].map((at): [number, Instance] => [
        tuple + at,
        pick(usual, this.#supply.random) as Instance,
      ]);
      yield* this.#made(tuple + 3, new Map(items));
    }
  }

  /** The shortest arrays that hold this item. */
  holding(index: number, item: Instance): Generator<Instance> {
    return this.#made(index + 1, new Map([[index, item]]));
  }

  *#made(length: number, given: ReadonlyMap<number, Instance>): Generator<Instance> {
    const least = Math.max(length, countRange(this.#nodes, "Items")[0]);
    if (least > MOST_ITEMS) return;
    const wanted = [...this.#wanted];
    const items: Instance[] = [];
    const lastChance = Math.max(least, tupleLength(this.#nodes)) + wanted.length;
    for (let index = 0; index < least || (wanted.length > 0 && index < lastChance); index++) {
      const own = elementNodes(this.#nodes, index);
      const taken = [...items, ...given.values()];
      const item = given.get(index) ?? (wanted[0] && this.#next([...own, wanted[0]], taken)) ?? this.#next(own, taken);
      if (!item) return;
      items.push(item);
      for (const met of new Set(wanted)) if (fitsAll([met], item.value)) wanted.splice(wanted.indexOf(met), 1);
    }
    yield { value: items.map(({ value }) => value), isFarFetched: items.some(({ isFarFetched }) => isFarFetched) };
  }

  #next(nodes: readonly SchemaNode[], taken: readonly Instance[]): Instance | undefined {
    const simplest = this.#supply.simplest(nodes, this.#field);
    const isNew = ({ value }: Instance): boolean => !taken.some((other) => equalJson(other.value, value));
    if (!simplest || !this.#isUnique || isNew(simplest)) return simplest;
    const counted = countedOn(simplest.value, taken.length).map((value) => ({ ...simplest, value }));
    return (
      counted.find((one) => fitsAll(nodes, one.value) && isNew(one)) ?? this.#supply.all(nodes, this.#field).find(isNew)
    );
  }

  #values(index: number): readonly Instance[] {
    return this.#supply.all(elementNodes(this.#nodes, index), this.#field);
  }
}

/** Values like this one that differ for each `count`. */
function countedOn(value: JsonValue, count: number): JsonValue[] {
  if (typeof value === "string") return [`${value}${count}`];
  if (typeof value === "number") return [value + count];
  if (!isJsonObject(value)) return [];
  return Object.entries(value).flatMap(([key, member]) =>
    countedOn(member, count).map((one) => ({ ...value, [key]: one })),
  );
}
