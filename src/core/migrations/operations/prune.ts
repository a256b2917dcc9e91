import { z } from "zod";
import { currentTagPaths, isCurrentDeletion } from "../../expressions/metadata.ts";
import { hasNestedType } from "../../json/nested-type.ts";
import { overlaps, parsePointer, valueAt } from "../../json/pointer.ts";
import { cloneJson, isJsonObject, type JsonValue } from "../../json/value.ts";
import { DELETED } from "../../messages/change-event.ts";
import { describingNodes, fieldsOf, ownPropertyNodes, sameValueNodes, tupleLength } from "../../schemas/navigate.ts";
import type { SchemaNode } from "../../schemas/schema-node.ts";
import { defineOperation } from "../operation.ts";
import { pathShape } from "../paths.ts";
import { holderFor, placesAt, setMember } from "../places.ts";

export const prune = defineOperation("prune", z.strictObject({ path: pathShape.default("") }), ({ path }, context) => {
  const keys = parsePointer(path);
  const root = new Outline(context.schema ? [context.schema] : []);
  return {
    path,
    moves: [],
    up(data) {
      const tags = currentTagPaths().map((at) => ({ at, value: valueAt(data, at) }));
      const mark = isCurrentDeletion() ? valueAt(data, [DELETED]) : undefined;
      for (const place of placesAt(data, keys))
        place.keys.reduce((outer, key) => outer.within(key), root).trim(place.value);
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
  /** An object with no declared field is free-form. */
  readonly #listsFields: boolean;
  readonly #members = new Map<string | number, Outline>();

  constructor(roots: readonly SchemaNode[]) {
    const nodes = sameValueNodes(roots);
    this.#nodes = sameValueNodes([...nodes, ...nodes.flatMap((node) => [...(node.dependentSchemas?.values() ?? [])])]);
    this.#names = fieldsOf(this.#nodes);
    this.#tupleLength = tupleLength(this.#nodes);
    this.#listsFields = this.#nodes.some(
      ({ properties, patternProperties, additionalProperties }) =>
        properties?.size || patternProperties?.size || additionalProperties?.rejectsAll,
    );
  }

  within(key: string): Outline {
    const hasItems = this.#nodes.some(({ items, prefixItems }) => items ?? prefixItems);
    return hasItems && /^\d+$/.test(key) ? this.#item(Number(key)) : (this.#member(key) ?? new Outline([]));
  }

  trim(value: JsonValue | undefined): void {
    if (this.#nodes.length === 0) return;
    if (Array.isArray(value)) for (const [index, item] of value.entries()) this.#item(index).#trimOwn(item);
    if (!isJsonObject(value)) return;
    for (const key of Object.keys(value)) {
      const member = this.#member(key);
      if (member) member.#trimOwn(value[key]);
      else if (this.#listsFields) delete value[key];
    }
  }

  /** A value of another registered type has yet to go through that type's migrations. */
  #trimOwn(value: JsonValue | undefined): void {
    if (!hasNestedType(value)) this.trim(value);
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

/** `additionalProperties: true` allows other fields, and declares none. */
function isAnything(node: SchemaNode): boolean {
  return describingNodes([node]).length === 1 && [null, "", 0, [], {}].every((value) => node.fits(value));
}
