import { equalJson, isJsonObject, type JsonValue } from "../../core/json/value.ts";
import { fitsAll } from "../../core/schemas/navigate.ts";
import type { SchemaNode } from "../../core/schemas/schema-node.ts";
import { ArrayMaker } from "../instances/arrays.ts";
import { ANY_TEXT, type Case, casesOf, keyOfNodes } from "../instances/cases.ts";
import { declaredNames, elementNodes, inPlaceNodes, kindsOf, memberNodes, tupleLength } from "../instances/demands.ts";
import { InstanceGenerator } from "../instances/generator.ts";
import { type Instance, plain } from "../instances/instance.ts";
import { ObjectMaker } from "../instances/objects.ts";
import type { Prover } from "./prover.ts";

type Nodes = readonly SchemaNode[];

const SEED = 1;
const MOST_WITNESSES = 3;
const MOST_CANDIDATES = 20_000;
const MOST_MERGED = 60;
const DEEPEST = 100;

/** Looks for values that fit some schemas and not another, in the places where the prover fails. */
export class WitnessFinder {
  readonly #prover: Prover;
  readonly #generator = new InstanceGenerator(SEED);
  readonly #found = new Map<string, Instance[]>();
  #depth = 0;

  constructor(prover: Prover) {
    this.#prover = prover;
  }

  /** A few, since the value around them may not take the first. */
  find(known: Nodes, goal: SchemaNode, field = ""): Instance[] {
    const key = `${keyOfNodes(known)} ${keyOfNodes([goal])}`;
    const earlier = this.#found.get(key);
    if (earlier) return earlier;
    const found: Instance[] = [];
    this.#found.set(key, []);
    if (this.#depth > DEEPEST || this.#prover.proves(known, goal)) return found;
    let tries = 0;
    this.#depth++;
    for (const candidate of this.#candidates(known, goal, field)) {
      const isNew = !found.some(({ value }) => equalJson(value, candidate.value));
      if (isNew && !goal.fits(candidate.value) && fitsAll(known, candidate.value)) found.push(candidate);
      if (found.length >= MOST_WITNESSES || ++tries > MOST_CANDIDATES) break;
    }
    this.#depth--;
    this.#found.set(key, found);
    return found;
  }

  *#candidates(known: Nodes, goal: SchemaNode, field: string): Generator<Instance> {
    const rivals = inPlaceNodes(goal);
    const simplest = this.#generator.simplest(known, field);
    if (simplest) yield simplest;
    for (const each of casesOf(known).list) {
      const kinds = kindsOf(each.nodes);
      if (kinds.includes("object")) yield* this.#objects(each, rivals);
      if (kinds.includes("array")) yield* this.#arrays(each, rivals, field);
    }
    yield* this.#generator.instances(known, field, { rivals });
    // What `not`, `if` and an overlap in `oneOf` refuse are values that fit a part of the goal.
    for (const part of rivals.slice(1)) yield* this.#generator.instances([...known, part], field, { rivals });
  }

  *#objects(of: Case, rivals: Nodes): Generator<Instance> {
    const maker = new ObjectMaker(of, this.#generator);
    const both = [...of.nodes, ...rivals];
    const nameLimits = rivals.flatMap(({ propertyNames }) => propertyNames ?? []);
    const oddNames = nameLimits.flatMap((limit) =>
      this.find([ANY_TEXT, ...of.nodes.flatMap(({ propertyNames }) => propertyNames ?? [])], limit),
    );
    const names = [
      ...declaredNames(both),
      ...maker.undeclaredNames(both),
      ...oddNames.map(({ value }) => String(value)),
    ];
    const changes: [string, Instance][] = [];
    for (const name of names) {
      const own = memberNodes(of.nodes, name);
      const goals = [...memberNodes(rivals, name), ...rivals.flatMap((rival) => rival.unevaluatedProperties ?? [])];
      const members = goals.flatMap((each) => this.find(own, each, name));
      changes.push(...members.map((member): [string, Instance] => [name, member]));
      for (const member of [...members, this.#generator.simplest(own, name)]) {
        const object = member && maker.holding(name, member);
        if (object) yield object;
      }
    }
    // To fail every alternative, several fields may have to be wrong at once.
    const tried = changes.slice(0, MOST_MERGED);
    for (const [name, member] of tried) {
      const base = maker.holding(name, member)?.value;
      if (!isJsonObject(base)) continue;
      for (const [other, { value }] of tried) yield plain({ ...base, [other]: value });
      yield plain({ ...base, ...Object.fromEntries(changes.map(([other, { value }]) => [other, value])) });
    }
  }

  *#arrays({ nodes }: Case, rivals: Nodes, field: string): Generator<Instance> {
    const maker = new ArrayMaker(nodes, field, this.#generator);
    const items: JsonValue[] = [];
    for (let index = 0; index <= tupleLength([...nodes, ...rivals]); index++) {
      const goals = [
        ...elementNodes(rivals, index),
        ...rivals.flatMap((rival) => rival.contains ?? rival.unevaluatedItems ?? []),
      ];
      for (const item of goals.flatMap((each) => this.find(elementNodes(nodes, index), each, field))) {
        items.push(item.value);
        yield* maker.holding(index, item);
      }
    }
    yield plain(items);
  }
}
