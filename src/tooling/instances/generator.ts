import { stringifyJson } from "../../core/json/stringify.ts";
import type { JsonValue } from "../../core/json/value.ts";
import { applicableNodes, fitsAll, type JsonType, typeOf } from "../../core/schemas/navigate.ts";
import type { SchemaNode } from "../../core/schemas/schema-node.ts";
import { ArrayMaker } from "./arrays.ts";
import { type Case, casesOf, isInCase, keyOfNodes } from "./cases.ts";
import { kindsOf, listedValues, textsOf } from "./demands.ts";
import { Gaps } from "./gaps.ts";
import { farFetched, type Hint, type Instance, plain, type Supply } from "./instance.ts";
import { ObjectMaker } from "./objects.ts";
import { type Random, seededRandom } from "./random.ts";
import { numberCandidates, textCandidates } from "./scalars.ts";

type Nodes = readonly SchemaNode[];

const MOST_INSTANCES = 5000;
/** Schemas that refer to each other make chains as long as there are schemas. */
const DEEPEST = 40;

/**
 * Makes values that fit a schema. The first is the simplest; most others differ from it in one place, so that one
 * that shows a fault is already small. The same seed gives the same values.
 */
export class InstanceGenerator implements Supply {
  readonly random: Random;
  readonly gaps = new Gaps();
  readonly #hintFor: (field: string) => Hint;
  readonly #simplest = new Map<string, Instance | undefined>();
  readonly #all = new Map<string, readonly Instance[]>();
  readonly #seeking = new Set<string>();
  readonly #trail: { parts: Nodes; isRepeat: boolean }[] = [];
  #loopsCut = 0;

  constructor(seed: number, hintFor: (field: string) => Hint = () => ({})) {
    this.random = seededRandom(seed);
    this.#hintFor = hintFor;
  }

  simplest(nodes: Nodes, field: string): Instance | undefined {
    const key = `${keyOfNodes(nodes)} ${field}`;
    if (this.#simplest.has(key)) return this.#simplest.get(key);
    if (this.#seeking.has(key)) {
      this.#loopsCut++;
      return undefined;
    }
    const cutBefore = this.#loopsCut;
    this.#seeking.add(key);
    const [first] = this.instances(nodes, field);
    this.#seeking.delete(key);
    // A search that ran into one still under way may succeed once that has ended.
    if (first || this.#loopsCut === cutBefore || this.#loopsCut > MOST_INSTANCES) this.#simplest.set(key, first);
    return first;
  }

  /** A recursive schema varies at two levels, and below them gives only its simplest instance. */
  all(nodes: Nodes, field = ""): readonly Instance[] {
    const simplest = this.simplest(nodes, field);
    if (!simplest) return [];
    const parts = nodes.flatMap(applicableNodes);
    const isRepeat = this.#trail.some((outer) => outer.parts.some((part) => parts.includes(part)));
    const isNested = this.#trail.some((outer) => outer.isRepeat);
    if (isRepeat && isNested) return [simplest];
    const key = `${keyOfNodes(nodes)} ${isRepeat || isNested} ${field}`;
    const known = this.#all.get(key);
    if (known) return known;
    // Where no schema applies, a value may hold any other, so this very search can recur.
    this.#all.set(key, [simplest]);
    const found = new Map<string, Instance>();
    let isCut = this.#trail.push({ parts, isRepeat }) > DEEPEST;
    for (const instance of isCut ? [simplest] : this.instances(nodes, field)) {
      const text = stringifyJson(instance.value);
      if (!found.has(text)) found.set(text, instance);
      isCut ||= found.size >= MOST_INSTANCES;
      if (isCut) break;
    }
    this.#trail.pop();
    if (isCut) this.gaps.cutShort(nodes, "has too many variations to try them all");
    this.#all.set(key, [...found.values()]);
    return [...found.values()];
  }

  /** Lazy, and may repeat a value. */
  *instances(nodes: Nodes, field: string, hint: Hint = this.#hintFor(field)): Generator<Instance> {
    const cases = casesOf(nodes);
    if (!cases.isComplete) this.gaps.cutShort(nodes, "has too many combinations of alternatives; each is tried alone");
    const typical = (hint.typical ?? []).filter((value) => fitsAll(nodes, value));
    yield* typical.map(plain);
    // Null comes last, so that the simplest instance holds data.
    for (const wantsNull of [false, true]) {
      for (const each of cases.list) {
        const kinds = kindsOf(each.nodes);
        const meant = meantKinds(each.nodes, kinds);
        const isOpen = hint.isExhaustive && typical.length > 0 && !namesItsValues(each.nodes);
        for (const kind of new Set([...meant, ...kinds])) {
          if ((kind === "null") !== wantsNull) continue;
          this.gaps.tried(each.nodes, kind);
          for (const instance of this.#candidates(each, kind, field, hint.rivals ?? [])) {
            if (typeOf(instance.value) !== kind || !isInCase(each, instance.value)) continue;
            this.gaps.met(each.nodes, kind);
            yield isOpen || !meant.includes(kind) ? farFetched(instance.value) : instance;
          }
        }
      }
    }
  }

  *#candidates(of: Case, kind: JsonType, field: string, rivals: Nodes): Generator<Instance> {
    const { nodes } = of;
    const listed = listedValues(nodes);
    if (listed) return yield* listed.map(plain);
    const limits = [...rivals, ...of.excluded];
    const written = nodes.flatMap(({ keywords }): JsonValue[] => [
      ...(Array.isArray(keywords.examples) ? keywords.examples : []),
      ...[keywords.example, keywords.default].filter((value) => value !== undefined),
    ]);
    if (kind === "object") yield* new ObjectMaker(of, this).candidates(limits);
    if (kind === "array") yield* new ArrayMaker(nodes, field, this).candidates(limits);
    yield* written.map(plain);
    if (kind === "string") yield* textCandidates(nodes, limits, this.random);
    if (kind === "integer" || kind === "number") yield* numberCandidates(nodes, limits, kind === "integer");
    yield* [true, false, null].map(plain);
  }
}

/** A schema that has `properties` and no `type` allows any string, but means an object. */
function meantKinds(nodes: Nodes, kinds: JsonType[]): JsonType[] {
  if (nodes.some(({ keywords }) => keywords.type !== undefined) || listedValues(nodes)) return kinds;
  if (nodes.some((node) => node.properties || node.keywords.required)) return kinds.filter((kind) => kind === "object");
  if (nodes.some((node) => node.items || node.prefixItems)) return kinds.filter((kind) => kind === "array");
  return kinds;
}

function namesItsValues(nodes: Nodes): boolean {
  const hasMaximum = nodes.some(({ keywords }) => (keywords.maximum ?? keywords.exclusiveMaximum) !== undefined);
  return listedValues(nodes) !== undefined || hasMaximum || textsOf(nodes, "pattern").length > 0;
}
