import { exactNumber } from "../../core/json/decimal.ts";
import { isJsonNumber } from "../../core/json/value.ts";
import { asDecimal, type JsonNumber } from "../../core/schemas/numbers.ts";
import type { SchemaNode } from "../../core/schemas/schema-node.ts";
import { textsOf } from "./demands.ts";

const NUMBER_KEYWORDS = ["minimum", "exclusiveMinimum", "maximum", "exclusiveMaximum", "multipleOf"];
const FORMAT_BITS = new Map([
  ["int32", 31n],
  ["int64", 63n],
]);
const LARGEST_EXPONENT = 400n;

/** The numbers that some nodes allow, as exact multiples of one small unit. */
export interface NumberLine {
  /** The least and greatest allowed. Without a `step`, an exclusive bound is met to within one unit. */
  low: bigint | undefined;
  high: bigint | undefined;
  /** Every allowed number is a multiple of it. */
  step: bigint | undefined;
  /** The units in 1. */
  one: bigint;
  toNumber(units: bigint): JsonNumber;
}

/** The numbers that the nodes' own keywords name. */
function namedNumbers(nodes: readonly SchemaNode[]): JsonNumber[] {
  return nodes.flatMap(({ keywords }) => NUMBER_KEYWORDS.map((name) => keywords[name]).filter(isJsonNumber));
}

/**
 * The unit is a hundredth of the last decimal place of any number in `nodes` and `beside`, so lines that are to be
 * compared name each other in `beside`. Undefined when a number is too long to write out.
 */
export function numberLine(
  nodes: readonly SchemaNode[],
  isWhole: boolean,
  beside: readonly SchemaNode[] = [],
): NumberLine | undefined {
  const exponents = namedNumbers([...nodes, ...beside]).map((number) => asDecimal(number).parts.exponent);
  if (exponents.some((exponent) => exponent > LARGEST_EXPONENT || exponent < -LARGEST_EXPONENT)) return undefined;
  const places = 2n - (ascending([...exponents, 0n])[0] ?? 0n);
  const one = 10n ** places;
  const unitsOf = (keyword: string, shift = 0n): bigint[] =>
    nodes.flatMap(({ keywords }) => {
      const number = keywords[keyword];
      if (!isJsonNumber(number)) return [];
      const { sign, digits, exponent } = asDecimal(number).parts;
      return BigInt(sign) * BigInt(digits) * 10n ** (exponent + places) + shift;
    });
  const limits = textsOf(nodes, "format").flatMap((format) => FORMAT_BITS.get(format) ?? []);
  const steps = [...unitsOf("multipleOf"), ...(isWhole || limits.length > 0 ? [one] : [])];
  const step = steps.length > 0 ? steps.reduce(leastCommonMultiple) : undefined;
  const lows = [...unitsOf("minimum"), ...unitsOf("exclusiveMinimum", 1n), ...limits.map((bits) => -(one << bits))];
  const highs = [
    ...unitsOf("maximum"),
    ...unitsOf("exclusiveMaximum", -1n),
    ...limits.map((bits) => (one << bits) - one),
  ];
  const [low, high] = [ascending(lows).at(-1), ascending(highs)[0]];
  return {
    low: low === undefined ? undefined : -roundDown(-low, step),
    high: high === undefined ? undefined : roundDown(high, step),
    step,
    one,
    toNumber(units) {
      const digits = String(units < 0n ? -units : units).padStart(Number(places) + 1, "0");
      const text = `${digits.slice(0, -Number(places))}.${digits.slice(-Number(places))}`.replace(/\.?0*$/, "");
      return exactNumber(units < 0n ? `-${text}` : text);
    },
  };
}

/** All numbers on the line, unless there are more than `most`. */
export function listNumbers({ low, high, step, toNumber }: NumberLine, most: number): JsonNumber[] | undefined {
  if (low === undefined || high === undefined) return undefined;
  if (low >= high) return low === high ? [toNumber(low)] : [];
  if (step === undefined || (high - low) / step >= most) return undefined;
  return Array.from({ length: Number((high - low) / step) + 1 }, (_, index) => toNumber(low + BigInt(index) * step));
}

export function roundDown(units: bigint, step = 1n): bigint {
  return units - (((units % step) + step) % step);
}

function leastCommonMultiple(left: bigint, right: bigint): bigint {
  let [divisor, rest] = [left, right];
  while (rest !== 0n) [divisor, rest] = [rest, divisor % rest];
  return (left / divisor) * right;
}

function ascending(numbers: readonly bigint[]): bigint[] {
  return numbers.toSorted((a, b) => Number(a - b));
}
