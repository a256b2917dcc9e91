import { formatNamed } from "../../core/schemas/formats.ts";
import type { SchemaNode } from "../../core/schemas/schema-node.ts";
import { countRange, textsOf } from "../instances/demands.ts";
import { numberLine } from "../instances/number-line.ts";
import { findText } from "../instances/text-search.ts";

// Whether every string or number that fits `known` is sure to meet the goal's own keywords.

type Nodes = readonly SchemaNode[];

const WIDER_FORMATS = new Map([
  ["int32", ["int64", "decimal"]],
  ["int64", ["decimal"]],
  ["date-time", ["iso-date-time"]],
]);

/** Lengths that a format keeps to, as it is checked here: a uuid may start with `urn:uuid:`. */
const FORMAT_LENGTHS = new Map<string, [number, number]>([
  ["date", [10, 10]],
  ["uuid", [36, 45]],
  ["ipv4", [7, 15]],
  ["ipv6", [2, 45]],
]);

export function textsMeet(known: Nodes, goal: SchemaNode): boolean {
  const formats = textsOf(known, "format");
  const assured = formats.flatMap((format) => [format, ...(WIDER_FORMATS.get(format) ?? [])]);
  if (textsOf([goal], "format").some((format) => formatNamed(format) && !assured.includes(format))) return false;

  const ranges = [
    countRange(known, "Length"),
    ...formats.map((format): [number, number] => FORMAT_LENGTHS.get(format) ?? [0, Infinity]),
  ];
  const [least, most] = [Math.max(...ranges.map(([low]) => low)), Math.min(...ranges.map(([, high]) => high))];
  const [goalLeast, goalMost] = countRange([goal], "Length");
  const matching = textsOf(known, "pattern");
  const isNone = (from: number, to: number, failing: string[] = []): boolean =>
    from > to || findText({ matching, failing, least: from, most: to }) === null;
  const exactly = (values: readonly unknown[]): string => {
    const texts = values.filter((value) => typeof value === "string");
    const escaped = texts.map((text) => text.replace(/[\^$\\.*+?()[\]{}|/]/g, "\\$&"));
    return texts.length > 0 ? `^(?:${escaped.join("|")})$` : "[^\\s\\S]";
  };
  const { enum: choices, const: constant } = goal.keywords;
  const lists = [...(Array.isArray(choices) ? [choices] : []), ...(constant === undefined ? [] : [[constant]])];
  return (
    isNone(least, Math.min(most, goalLeast - 1)) &&
    (goalMost === Infinity || isNone(Math.max(least, goalMost + 1), most)) &&
    [...textsOf([goal], "pattern"), ...lists.map(exactly)].every(
      (pattern) => matching.includes(pattern) || isNone(least, most, [pattern]),
    )
  );
}

export function allowsNoText(known: Nodes, failing: readonly string[] = []): boolean {
  const [least, most] = countRange(known, "Length");
  return findText({ matching: textsOf(known, "pattern"), failing, least, most }) === null;
}

export function numbersMeet(known: Nodes, goal: SchemaNode, isWhole: boolean): boolean {
  const [line, goalLine] = [numberLine(known, isWhole, [goal]), numberLine([goal], false, known)];
  if (!line || !goalLine) return false;
  const { low, high, step } = goalLine;
  return (
    (low === undefined || (line.low !== undefined && line.low >= low)) &&
    (high === undefined || (line.high !== undefined && line.high <= high)) &&
    (step === undefined || (line.step !== undefined && line.step % step === 0n))
  );
}
