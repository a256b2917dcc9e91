import { isJsonObject, type JsonValue } from "../json/value.ts";
import { matcherFor } from "./patterns/matcher.ts";
import { hasProperty } from "./rules.ts";
import type { SchemaNode } from "./schema-node.ts";
import type { Test } from "./value-tests.ts";

/** Without a node, the test passes everything. */
type TestOf = (node: SchemaNode | undefined) => Test;

/** For the subschemas that apply to the value itself. */
export function inPlaceTests(node: SchemaNode, testOf: TestOf): Test[] {
  const { ref, allOf = [], anyOf, oneOf, not, dependentSchemas = [] } = node;
  const tests = (ref ? [ref, ...allOf] : allOf).map(testOf);
  const [any, one] = [anyOf?.map(testOf), oneOf?.map(testOf)];
  if (any) tests.push((data) => any.some((test) => test(data)));
  if (one) tests.push((data) => one.reduce((count, test) => count + Number(count < 2 && test(data)), 0) === 1);
  if (not) {
    const isForbidden = testOf(not);
    tests.push((data) => !isForbidden(data));
  }
  if (node.if) {
    const [holds, whenSo, whenNot] = [testOf(node.if), testOf(node.then), testOf(node.else)];
    tests.push((data) => (holds(data) ? whenSo(data) : whenNot(data)));
  }
  for (const [name, dependent] of dependentSchemas) {
    const test = testOf(dependent);
    tests.push((data) => !hasProperty(data, name) || test(data));
  }
  return tests;
}

/**
 * For the rarer subschemas of fields and items. They take in `additionalProperties` when there are
 * `patternProperties`, and `items` when there are `prefixItems`.
 */
export function memberTests(node: SchemaNode, testOf: TestOf): Test[] {
  const { keywords, patternProperties, propertyNames, prefixItems, contains } = node;
  const tests: Test[] = [];
  if (patternProperties) tests.push(patternFieldsTest(node, testOf));
  if (propertyNames) {
    const test = testOf(propertyNames);
    tests.push((data) => !isJsonObject(data) || Object.keys(data).every((name) => test(name)));
  }
  if (prefixItems) {
    const [first, rest] = [prefixItems.map(testOf), testOf(node.items)];
    tests.push((data) => !Array.isArray(data) || data.every((item, index) => (first[index] ?? rest)(item)));
  }
  if (contains) {
    const test = testOf(contains);
    const [least, most] = [Number(keywords.minContains ?? 1), Number(keywords.maxContains ?? Number.POSITIVE_INFINITY)];
    const isInRange = (count: number): boolean => count >= least && count <= most;
    tests.push((data) => !Array.isArray(data) || isInRange(data.filter((item) => test(item)).length));
  }
  return tests;
}

function patternFieldsTest(
  { properties, patternProperties = new Map(), additionalProperties }: SchemaNode,
  testOf: TestOf,
): Test {
  const patterns = Array.from(patternProperties, ([pattern, node]) => ({
    matcher: matcherFor(pattern),
    test: testOf(node),
  }));
  const otherwise = testOf(additionalProperties);
  const fieldFits = ([name, member]: [string, JsonValue]): boolean => {
    const matching = patterns.filter(({ matcher }) => matcher.test(name));
    return matching.length > 0 || properties?.has(name)
      ? matching.every(({ test }) => test(member))
      : otherwise(member);
  };
  return (data) => !isJsonObject(data) || Object.entries(data).every(fieldFits);
}
