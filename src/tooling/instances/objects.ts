import { type JsonObject, setOwn } from "../../core/json/value.ts";
import { fitsAll } from "../../core/schemas/navigate.ts";
import type { SchemaNode } from "../../core/schemas/schema-node.ts";
import { ANY_TEXT, type Case, isInCase } from "./cases.ts";
import { countRange, declaredNames, inPlaceNodes, memberNodes, namePatterns, requiredNames } from "./demands.ts";
import type { Instance, Supply } from "./instance.ts";
import { textFor } from "./pattern-texts.ts";
import { pick } from "./random.ts";

type Members = ReadonlyMap<string, Instance>;

const MIXES = 24;
const MOST_PROPERTIES = 1100;

/** Makes the objects of one case. Their members fit; the caller judges the whole. */
export class ObjectMaker {
  readonly #case: Case;
  readonly #supply: Supply;
  #base: Members | undefined;

  constructor(of: Case, supply: Supply) {
    this.#case = of;
    this.#supply = supply;
    const required = this.#adding(new Map(), requiredNames(of.nodes));
    this.#base = required && this.#filled(required, countRange(of.nodes, "Properties")[0]);
    if (!this.#base || isInCase(of, asInstance(this.#base).value)) return;
    // What the case excludes is often escaped by changing one field.
    for (const members of this.#changes(
      this.#base,
      declaredNames([...of.nodes, ...of.excluded.flatMap(inPlaceNodes)]),
    )) {
      if (!isInCase(of, asInstance(members).value)) continue;
      this.#base = members;
      break;
    }
  }

  /** The simplest object, each change of one field, the fullest object, each field missing from it, and mixes. */
  *candidates(rivals: readonly SchemaNode[]): Generator<Instance> {
    const base = this.#base;
    if (!base) return;
    yield asInstance(base);
    const { nodes } = this.#case;
    const declared = declaredNames(nodes);
    for (const members of this.#changes(base, [...declared, ...this.undeclaredNames(nodes)])) yield asInstance(members);

    const optional = declared.filter((name) => !base.has(name));
    const fullest = optional.reduce((members, name) => this.#adding(members, [name]) ?? members, base);
    yield asInstance(fullest);
    for (const name of optional) yield asInstance(new Map([...fullest].filter(([other]) => other !== name)));
    for (const most of [nodes, ...rivals.map((rival) => [rival])].map((each) => countRange(each, "Properties")[1])) {
      if (most < MOST_PROPERTIES) yield* [most, most + 1].map((count) => asInstance(this.#filled(base, count)));
    }
    const usual = declared.map((name) => this.#values(name).filter(({ isFarFetched }) => !isFarFetched));
    for (let mix = 0; mix < MIXES && declared.length > 1; mix++) {
      const members = new Map(base);
      for (const [index, name] of declared.entries()) {
        const member = pick(usual[index] ?? [], this.#supply.random);
        if (member && this.#supply.random(3) > 0) members.set(name, member);
      }
      yield asInstance(members);
    }
  }

  /** The simplest object that holds this member. */
  holding(name: string, member: Instance): Instance | undefined {
    const members = this.#base && this.#with(this.#base, name, member);
    return members && asInstance(members);
  }

  /** Names that `nodes` do not declare: some for each of their patterns, and some for the rest. */
  undeclaredNames(nodes: readonly SchemaNode[]): string[] {
    const { random } = this.#supply;
    const limits = this.#case.nodes.flatMap(({ propertyNames }) => propertyNames ?? []);
    const declared = declaredNames(nodes);
    let fresh = "extra";
    while (declared.includes(fresh)) fresh += "_";
    const names = [
      ...namePatterns(nodes).flatMap((pattern) => [textFor(pattern, () => 0, 0), textFor(pattern, random, 3)]),
      fresh,
      ...(limits.length > 0 ? this.#supply.all([ANY_TEXT, ...limits], "").map(({ value }) => value as string) : []),
    ];
    return [...new Set(names)].filter((name) => !declared.includes(name) && fitsAll(limits, name));
  }

  *#changes(base: Members, names: readonly string[]): Generator<Members> {
    const declared = new Set(declaredNames([...this.#case.nodes, ...this.#case.excluded.flatMap(inPlaceNodes)]));
    for (const name of names) {
      const isFree = !declared.has(name) && memberNodes(this.#case.nodes, name).length === 0;
      for (const member of this.#values(name).slice(0, isFree ? 1 : undefined)) {
        const members = this.#with(base, name, member);
        if (members) yield members;
      }
    }
  }

  #values(name: string): readonly Instance[] {
    return this.#supply.all(memberNodes(this.#case.nodes, name), name);
  }

  #with(base: Members, name: string, member: Instance): Members | undefined {
    return this.#adding(new Map(base).set(name, member), [name]);
  }

  /** Undefined when one of the names, or of those that they need, can be given no value. */
  #adding(base: Members, names: Iterable<string>): Members | undefined {
    const members = new Map(base);
    for (const name of requiredNames(this.#case.nodes, [...names])) {
      const member = members.get(name) ?? this.#supply.simplest(memberNodes(this.#case.nodes, name), name);
      if (!member) return undefined;
      members.set(name, member);
    }
    return members;
  }

  #filled(base: Members, count: number): Members {
    if (base.size >= count || count > MOST_PROPERTIES) return base;
    const undeclared = this.undeclaredNames(this.#case.nodes);
    const numbered = undeclared.flatMap((name) => Array.from({ length: count }, (_, index) => `${name}${index}`));
    let members = base;
    for (const name of [...declaredNames(this.#case.nodes), ...undeclared, ...numbered]) {
      if (members.size < count) members = this.#adding(members, [name]) ?? members;
    }
    return members;
  }
}

function asInstance(members: Members): Instance {
  const value: JsonObject = {};
  let isFarFetched = false;
  for (const [name, member] of members) {
    setOwn(value, name, member.value);
    isFarFetched ||= member.isFarFetched === true;
  }
  return { value, isFarFetched };
}
