import { languageOf } from "../../core/codecs/schema-languages.ts";
import type { JsonObject } from "../../core/json/value.ts";
import type { TypeVersion } from "../../core/registry/registry.ts";
import { type Rewrapping, rewrapping, wrappedBranches } from "../../core/schemas/native.ts";
import { codeSteps, relabelSteps } from "./enum-steps.ts";
import { exampleForNull, exampleForType, joinedFields, literal } from "./examples.ts";
import { listToMapSteps, mapToListSteps } from "./map-steps.ts";
import { plainName } from "./names.ts";
import { narrowingSteps } from "./narrowing.ts";
import { type Drafter, OR_KEEP, objectRuleSteps, objectSteps } from "./object-steps.ts";
import { ANY_STRING, Outline } from "./outline.ts";
import { fieldsIn } from "./pairing.ts";
import { withPruning } from "./prune-steps.ts";
import { bytesStep, javaTimeStep, scalarSteps } from "./scalar-steps.ts";
import { asking, assuming, DECIDE, IF_PRESENT, type Keys, needsExpression, needsFunction, step } from "./step.ts";
import { tagSteps, type Versions } from "./tag-steps.ts";

/** The steps from data of `old` to data of `next`. Those that the schemas do not settle carry a question. */
export function draftMigration(old: TypeVersion, next: TypeVersion): JsonObject[] {
  const [before, after] = [new Outline([old.schema]), new Outline([next.schema])];
  const drafter = new StepDrafter([old.version, next.version]);
  const steps = drafter.valueSteps(before, after, []);
  // A recursive schema needs a function only if something changes at all.
  if (steps.every((each) => drafter.recursions.has(each))) return [];
  const pruned = withPruning(steps, before, after);
  return languageOf(next) ? pruned.map(withoutKeeping) : pruned;
}

/** Protobuf and Avro cannot write a field that their schema lacks. */
function withoutKeeping(each: JsonObject): JsonObject {
  const question = each[DECIDE];
  if (typeof question !== "string") return each;
  return { ...each, [DECIDE]: question.replace(OR_KEEP, "or add the field to the new version to keep it") };
}

class StepDrafter implements Drafter {
  readonly recursions = new Set<JsonObject>();
  readonly #open: [Outline, Outline][] = [];
  readonly #versions: Versions;

  constructor(versions: Versions) {
    this.#versions = versions;
  }

  valueSteps(old: Outline, next: Outline, keys: Keys): JsonObject[] {
    if (old.saysTheSameAs(next)) return [];
    const nulls = old.nullable && !next.nullable ? [needsExpression(keys, nullNotice(keys), exampleForNull(next))] : [];
    if (old.types.length === 0) return nulls;
    if (this.#isOpen(old, next)) {
      const marker = needsFunction(keys, "This part recurs at any depth, which no path can follow.");
      this.recursions.add(marker);
      return [...nulls, marker];
    }
    const steps = this.within(old, next, () => this.#changeSteps(old, next, keys));
    return [...nulls, ...steps];
  }

  goesInto(old: Outline, next: Outline): boolean {
    const areObjects = old.type === "object" && next.type === "object" && (next.nullable || !old.nullable);
    const isUnion = [old, next].some(({ nodes }) => wrappedBranches(nodes).size > 0);
    return areObjects && !isUnion && !old.saysTheSameAs(next) && !this.#isOpen(old, next);
  }

  within<T>(old: Outline, next: Outline, work: () => T): T {
    this.#open.push([old, next]);
    const result = work();
    this.#open.pop();
    return result;
  }

  #isOpen(old: Outline, next: Outline): boolean {
    return this.#open.some(([before, after]) => before.isSameAs(old) && after.isSameAs(next));
  }

  #changeSteps(old: Outline, next: Outline, keys: Keys): JsonObject[] {
    const typeChange = (): JsonObject[] => [
      needsExpression(
        keys,
        `The type changes from ${old.types.join(" or ")} to ${next.types.join(" or ") || "null"}.`,
        exampleForType(next),
      ),
    ];
    const tag = tagSteps(old, next, keys, this.#versions);
    if (tag) return tag;
    const change = rewrapping(old.nodes, next.nodes);
    if (change) return this.#rewrap(change, old, next, keys);
    const bytes = bytesStep(old, next, keys);
    if (bytes) return [bytes];
    const kept = wrappedBranches(next.nodes);
    const branches = [...wrappedBranches(old.nodes)].flatMap(([key, branch]) => {
      const after = kept.get(key);
      return after ? this.valueSteps(new Outline([branch]), new Outline([after]), [...keys, key]) : [];
    });
    if (branches.length > 0) return [...branches, ...narrowingSteps(old, next, keys)];
    if (old.holdsJson && isStructured(next)) return [step("parse", keys)];
    if (next.holdsJson && isStructured(old))
      return [step("stringify", keys), ...narrowingSteps(ANY_STRING, next, keys)];
    if (!old.type || !next.type) {
      const takes = (type: string): boolean =>
        next.types.some((own) => own === type || (own === "number" && type === "integer"));
      if (old.values) return relabelSteps(old.values, next, keys);
      if (!old.types.every(takes)) return typeChange();
      if (next.nodes.length === 0 || next.unions.length > 0) return narrowingSteps(old, next, keys);
      if (old.types.includes("object") && !old.types.includes("array")) return this.#objectSteps(old, next, keys);
      const fields = old.types.includes("object")
        ? this.#objectSteps(old, next, keys)
        : narrowingSteps(old, next, keys);
      return [...fields, ...(old.types.includes("array") ? this.#itemSteps(old, next, keys) : [])];
    }
    if (old.type === "array" && next.type === "array") {
      return [...this.#itemSteps(old, next, keys), ...narrowingSteps(old, next, keys)];
    }
    if (old.type === "object" && next.type === "object") return this.#objectSteps(old, next, keys);
    const javaTime = javaTimeStep(old, next, keys);
    if (javaTime) return [javaTime];
    if (next.type === "array") return this.#toArray(old, next, keys);
    if (old.type === "array") return this.#fromArray(old, next, keys);
    if (next.type === "object") return this.#toObject(old, next, keys) ?? typeChange();
    if (old.type === "object") return this.#fromObject(old, next, keys) ?? typeChange();
    return scalarSteps(old, next, keys);
  }

  #rewrap({ op, key, branch }: Rewrapping, old: Outline, next: Outline, keys: Keys): JsonObject[] {
    const [inner, proposed] = [new Outline([branch]), step(op, keys, { key })];
    if (op === "unwrap") {
      const question = `Is "${key}" the branch that stays? A value of any other will fail, unless the step has a "when".`;
      return [asking(question, proposed), ...this.valueSteps(inner, next, keys)];
    }
    const question = `Is "${key}" the branch of the old values? If only of some, give the step a "when".`;
    return [asking(question, proposed), ...(old.type ? this.#changeSteps(old, inner, [...keys, key]) : [])];
  }

  #objectSteps(old: Outline, next: Outline, keys: Keys): JsonObject[] {
    return [...objectRuleSteps(old, next, keys, this), ...objectSteps(fieldsIn(old, []), next, keys, this)];
  }

  #itemSteps(old: Outline, next: Outline, keys: Keys): JsonObject[] {
    const length = Math.max(old.tupleLength, next.tupleLength);
    const rest = this.valueSteps(old.item(), next.item(), [...keys, "*"]);
    if (length === 0) return rest;
    const positions = Array.from({ length }, (_, index) =>
      this.valueSteps(old.item(index), next.item(index), [...keys, String(index)]),
    );
    return [
      ...positions.flat(),
      ...(rest.length > 0 ? [needsFunction(keys, "The items after the tuple change.")] : []),
    ];
  }

  #toArray(old: Outline, next: Outline, keys: Keys): JsonObject[] {
    const item = next.item();
    const rules = Number(next.keyword("minItems") ?? 0) > 1 ? narrowingSteps(old, next, keys) : [];
    const entries = mapToListSteps(old, next, keys, this);
    if (entries) return [...entries, ...rules];
    if (old.mapValue && item.fields.size > 0) {
      return [needsExpression(keys, "A map becomes a list.", { expr: "value.keys().map(key, value[key])" })];
    }
    const isScalar = item.type !== undefined && item.type !== "object" && item.type !== "array";
    if (old.type !== "string" || !isScalar || old.values || old.keyword("format") !== undefined) {
      return [...this.valueSteps(old, item, keys), step("wrap", keys), ...rules];
    }
    const question =
      'Is the old text a list with this separator? If it is a single item, use "wrap", and if it is JSON, "parse".';
    const fields = { separator: ",", ...(item.type === "string" ? {} : { items: item.type }) } as JsonObject;
    return [asking(question, step("split", keys, fields))];
  }

  #fromArray(old: Outline, next: Outline, keys: Keys): JsonObject[] {
    const item = old.item();
    const entries = listToMapSteps(old, next, keys, this);
    if (entries) return entries;
    const isSingle = old.keyword("minItems") === 1 && old.keyword("maxItems") === 1;
    if (!isSingle && next.type === "string" && item.type && item.type !== "object" && item.type !== "array") {
      const question = 'Are the items joined with this separator? If there is always one item, use "unwrap".';
      return [asking(question, step("join", keys, { separator: ",", items: item.type }))];
    }
    const question = "An array that does not have exactly one item will fail. Are there such arrays?";
    if (!isSingle && next.mapValue && item.fields.size > 0)
      return [needsFunction(keys, "A list becomes a map, and its items have no field for a key.")];
    if (old.tupleLength > 1 && next.fields.size > 0) {
      const fields = [...next.fields.keys()]
        .slice(0, old.tupleLength)
        .map((key, at) => `${literal(key)}: value[${at}]`);
      return [needsExpression(keys, "Positions become fields.", { expr: `{${fields.join(", ")}}` })];
    }
    const rest = assuming(!isSingle && "the array has one item", this.valueSteps(item, next, keys));
    return [asking(!isSingle && question, step("unwrap", keys)), ...rest];
  }

  #toObject(old: Outline, next: Outline, keys: Keys): JsonObject[] | undefined {
    const key = mainField(next, old, keys);
    if (key === undefined) return undefined;
    const wrapped = [{ keys: [key], outline: old, required: true }];
    const question =
      next.fields.size > 1 &&
      `Does the old value belong in "${key}"?${old.type === "string" ? ' If it is JSON, use "parse".' : ""}`;
    const rest = assuming(question && `the old value belongs in "${key}"`, objectSteps(wrapped, next, keys, this));
    return [asking(question, step("wrap", keys, { key })), ...rest];
  }

  #fromObject(old: Outline, next: Outline, keys: Keys): JsonObject[] | undefined {
    const isEnum =
      next.type === "string" && next.values && ["id", "ordinal", "code"].some((key) => old.fields.has(key));
    if (isEnum) {
      const code = ["id", "ordinal", "code"].map((key) => old.fields.get(key)).find((field) => field);
      return codeSteps("enumToString", code?.outline as Outline, next, keys);
    }
    const key = mainField(old, next, keys);
    const field = key === undefined ? undefined : old.fields.get(key);
    if (key === undefined || !field) return undefined;
    const isSure = old.fields.size === 1 && field.required;
    const joined = next.type === "string" && joinedFields(old);
    const others = joined
      ? ` To keep several fields, use "stringify", or "compute" with an "expr" such as \`${joined}\` and the "when" \`${IF_PRESENT}\`.`
      : "";
    const question = `Is "${key}" the new value? An object without it, or with more, will fail; remove the rest first.${others}`;
    const rest = assuming(
      old.fields.size > 1 && `"${key}" is the new value`,
      this.valueSteps(field.outline, next, keys),
    );
    return [asking(!isSure && question, step("unwrap", keys, { key })), ...rest];
  }
}

function isStructured({ types }: Outline): boolean {
  return types.length > 0 && types.every((type) => type === "object" || type === "array");
}

/** The field of `object` that most likely holds what `single` does. */
function mainField(object: Outline, single: Outline, keys: Keys): string | undefined {
  const rank = ([key, { outline, required }]: [string, { outline: Outline; required: boolean }]): number =>
    (outline.type === single.type ? 4 : 0) +
    ([plainName(keys.at(-1) ?? ""), "value", "amount"].includes(plainName(key)) ? 5 : 0) +
    (required ? 1 : 0);
  return [...object.fields].sort((a, b) => rank(b) - rank(a))[0]?.[0];
}

function nullNotice(keys: Keys): string {
  const key = keys.at(-1);
  return `${key === undefined ? "The message" : key === "*" ? "An item" : `"${key}"`} may no longer be null.`;
}
