import { Decimal } from "../json/decimal.ts";
import type { JsonObject, JsonValue } from "../json/value.ts";
import { applicableNodes, itemNodes, propertyNames, propertyNodes } from "../schemas/navigate.ts";
import type { SchemaNode } from "../schemas/schema-node.ts";
import { compileComparer } from "./field-loops.ts";
import { timeOf } from "./scalars.ts";

/** True only when `built` holds all of `source`, in place, and nothing else. */
export type UnchangedTest = (built: unknown, source: JsonValue | undefined) => boolean;

const NO_SCHEMA = {};
const tests = new WeakMap<object, UnchangedTest>();

/** It spares most messages the flattening. `node` says which fields to expect, and changes only the speed. */
export function unchangedTestFor(node?: SchemaNode): UnchangedTest {
  let test = tests.get(node ?? NO_SCHEMA);
  if (!test) {
    test = makeTest(node);
    tests.set(node ?? NO_SCHEMA, test);
  }
  return test;
}

function makeTest(node: SchemaNode | undefined): UnchangedTest {
  let itemTest: UnchangedTest | undefined;
  let hasSameFields: ReturnType<typeof compileComparer> | undefined;
  return (built, source) => {
    if (typeof source !== "object" || source === null || source instanceof Decimal) return isSameScalar(built, source);
    if (typeof built !== "object" || built === null) return false;
    if (!Array.isArray(source)) {
      hasSameFields ??= fieldsTestFor(node);
      return !Array.isArray(built) && hasSameFields(built, source as JsonObject);
    }
    if (!Array.isArray(built) || built.length !== source.length) return false;
    itemTest ??= unchangedTestFor(node && itemNodes(node, 0)[0]);
    for (let index = 0; index < source.length; index++) if (!itemTest(built[index], source[index])) return false;
    return true;
  };
}

function fieldsTestFor(node: SchemaNode | undefined): ReturnType<typeof compileComparer> {
  const names = propertyNames(node ? applicableNodes(node) : []);
  return compileComparer(names, (name) => unchangedTestFor(node && propertyNodes(node, name)[0]), unchangedTestFor());
}

function isSameScalar(built: unknown, source: JsonValue | undefined): boolean {
  if (typeof built === "bigint") {
    if (typeof source === "number") return Number.isSafeInteger(source) && Number(built) === source;
    return source instanceof Decimal ? source.text === String(built) : source === String(built);
  }
  if (built instanceof Date) return typeof source === "string" && timeOf(source) === built.getTime();
  return built instanceof Decimal ? built.text === String(source) : built === source;
}
