import { z } from "zod";
import { currentTagPaths, isCurrentDeletion } from "../../expressions/metadata.ts";
import { hasNestedType } from "../../json/nested-type.ts";
import { overlaps, parsePointer, valueAt } from "../../json/pointer.ts";
import { holdsUnknown, UNKNOWN_KEY } from "../../json/unknown-fields.ts";
import { cloneJson, isJsonObject, type JsonValue } from "../../json/value.ts";
import { DELETED } from "../../messages/change-event.ts";
import { isNative } from "../../schemas/native.ts";
import { describingNodes, fieldsOf, ownPropertyNodes, sameValueNodes, tupleLength } from "../../schemas/navigate.ts";
import type { SchemaNode } from "../../schemas/schema-node.ts";
import { defineOperation } from "../operation.ts";
import { pathShape, StepError } from "../paths.ts";
import { holderFor, placesAt, setMember } from "../places.ts";

export const prune = defineOperation("prune", z.strictObject({ path: pathShape.default("") }), ({ path }, context) => {
  const keys = parsePointer(path);
  const root = new Outline(context.schema ? [context.schema] : []);
  return {
    path,
    moves: [],
    onlyDrops: true,
    up(data) {
      const tags = currentTagPaths().map((at) => ({ at, value: valueAt(data, at) }));
      const mark = isCurrentDeletion() ? valueAt(data, [DELETED]) : undefined;
      for (const place of placesAt(data, keys)) {
        try {
          place.keys.reduce((outer, key) => outer.within(key), root).trim(place.value, context.wrappers);
        } catch (thrown) {
          if (thrown instanceof StepError) thrown.keys.unshift(...place.keys);
          throw thrown;
        }
      }
      // Even where the schema forbids it: without it a deletion would pass for an insertion.
      if (mark !== undefined && isJsonObject(data)) data[DELETED] = mark;
      return tags.reduce((pruned, { at, value }) => withTag(pruned, at, value, context.schema), data);
    },
    down: "what it drops is gone; use remove with restore",
  };
});

/** The field that states the type or version stays, unless the schema forbids it. */
function withTag(data: JsonValue, keys: readonly string[], tag: JsonValue | undefined, schema?: SchemaNode): JsonValue {
  if (tag === undefined || valueAt(data, keys) !== undefined) return data;
  const tagged = cloneJson(data);
  setMember(holderFor(tagged, keys), keys.at(-1) as string, tag);
  const path = schema?.validate(tagged)?.path;
  return path !== undefined && path !== "" && overlaps(parsePointer(path), keys) ? data : tagged;
}

/** What any of a value's schemas declares, in any of their alternatives. */
class Outline {
  readonly #nodes: readonly SchemaNode[];
  readonly #names: ReadonlyMap<string, boolean>;
  readonly #tupleLength: number;
  /** In a JSON Schema, an object with no declared field is free-form. */
  readonly #listsFields: boolean;
  readonly #members = new Map<string | number, Outline>();

  constructor(roots: readonly SchemaNode[]) {
    const nodes = sameValueNodes(roots);
    this.#nodes = sameValueNodes([...nodes, ...nodes.flatMap((node) => [...(node.dependentSchemas?.values() ?? [])])]);
    this.#names = fieldsOf(this.#nodes);
    this.#tupleLength = tupleLength(this.#nodes);
    this.#listsFields = this.#nodes.some(
      (node) =>
        node.properties?.size ||
        node.patternProperties?.size ||
        node.additionalProperties?.rejectsAll ||
        (node.properties && isNative(node)),
    );
  }

  within(key: string): Outline {
    const hasItems = this.#nodes.some(({ items, prefixItems }) => items ?? prefixItems);
    return hasItems && /^\d+$/.test(key) ? this.#item(Number(key)) : (this.#member(key) ?? FREE_FORM);
  }

  trim(value: JsonValue | undefined, wrappers: ReadonlySet<string> | undefined): void {
    if (this.#nodes.length === 0 && !holdsUnknown(UNKNOWN_KEY)) return;
    if (Array.isArray(value))
      for (const [index, item] of value.entries()) this.#item(index).#trimOwn(item, index, wrappers);
    if (!isJsonObject(value)) return;
    const keys = Object.keys(value);
    for (const key of keys) {
      const member = this.#member(key) ?? (this.#listsFields ? undefined : FREE_FORM);
      if (holdsUnknown(key) && !this.#names.has(key)) delete value[key];
      else if (member) member.#trimOwn(value[key], key, wrappers);
      else if (keys.length === 1 && wrappers?.has(key)) {
        const remedy = `Put an "unwrap" step with the "key" "${key}" before it, or a "remove" step if that branch's value is to be lost.`;
        throw new StepError(`a value that is not wrapped as the Avro union's branch ${key}`, value, [], remedy);
      } else delete value[key];
    }
  }

  /** A value of another registered type has yet to go through that type's migrations. */
  #trimOwn(value: JsonValue | undefined, key: string | number, wrappers: ReadonlySet<string> | undefined): void {
    try {
      if (!hasNestedType(value)) this.trim(value, wrappers);
    } catch (thrown) {
      if (thrown instanceof StepError) thrown.keys.unshift(String(key));
      throw thrown;
    }
  }

  #item(index: number): Outline {
    const at = Math.min(index, this.#tupleLength);
    const outline =
      this.#members.get(at) ??
      new Outline(this.#nodes.flatMap(({ prefixItems, items }) => prefixItems?.[at] ?? items ?? []));
    this.#members.set(at, outline);
    return outline;
  }

  #member(key: string): Outline | undefined {
    const known = this.#members.get(key);
    if (known) return known;
    const nodes = this.#nodes
      .flatMap((node) => [
        ...ownPropertyNodes(node, key),
        ...(this.#names.has(key) ? [] : [node.unevaluatedProperties ?? []].flat()),
      ])
      .filter((node) => !node.rejectsAll && (this.#names.has(key) || !isAnything(node) || !this.#isRest(node)));
    if (!this.#names.has(key)) return nodes.length > 0 ? new Outline(nodes) : undefined;
    const outline = new Outline(nodes);
    this.#members.set(key, outline);
    return outline;
  }

  #isRest(node: SchemaNode): boolean {
    return this.#nodes.some((each) => each.additionalProperties === node || each.unevaluatedProperties === node);
  }
}

const FREE_FORM = new Outline([]);

/** `additionalProperties: true` allows other fields, and declares none. */
function isAnything(node: SchemaNode): boolean {
  return describingNodes([node]).length === 1 && [null, "", 0, [], {}].every((value) => node.fits(value));
}
