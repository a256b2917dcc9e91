import { getOwn } from "../../json/value.ts";
import { add, divide, multiply, negate, remainder } from "../arithmetic.ts";
import { reserveList, reserveText } from "../evaluation.ts";
import { type Functions, type Overload, on } from "../overloads.ts";
import { areEqual, compare, Time } from "../values.ts";

const ORDERED = ["number", "string", "timestamp", "duration", "bool", "bytes"] as const;

function comparison(holds: (order: number) => boolean): Overload[] {
  return ORDERED.map((kind) => on([kind, kind], "bool", (left, right) => holds(compare(left, right))));
}

export const operators: Functions = {
  "+": [
    on(["number", "number"], "number", add),
    on(["string", "string"], "string", (left, right) => {
      reserveText(left.length + right.length);
      return left + right;
    }),
    on(["list", "list"], "list", (left, right) => {
      reserveList(left.length + right.length);
      return [...left, ...right];
    }),
    on(["timestamp", "duration"], "timestamp", (at, span) => new Time("timestamp", at.nanos + span.nanos)),
    on(["duration", "timestamp"], "timestamp", (span, at) => new Time("timestamp", at.nanos + span.nanos)),
    on(["duration", "duration"], "duration", (left, right) => new Time("duration", left.nanos + right.nanos)),
  ],
  "-": [
    on(["number", "number"], "number", (left, right) => add(left, negate(right))),
    on(["number"], "number", negate),
    on(["timestamp", "duration"], "timestamp", (at, span) => new Time("timestamp", at.nanos - span.nanos)),
    on(["timestamp", "timestamp"], "duration", (left, right) => new Time("duration", left.nanos - right.nanos)),
    on(["duration", "duration"], "duration", (left, right) => new Time("duration", left.nanos - right.nanos)),
  ],
  "*": [on(["number", "number"], "number", multiply)],
  "/": [on(["number", "number"], "number", divide)],
  "%": [on(["number", "number"], "number", remainder)],
  "!": [on(["bool"], "bool", (value) => !value)],
  "==": [on(["dyn", "dyn"], "bool", areEqual)],
  "!=": [on(["dyn", "dyn"], "bool", (left, right) => !areEqual(left, right))],
  "<": comparison((order) => order < 0),
  "<=": comparison((order) => order <= 0),
  ">": comparison((order) => order > 0),
  ">=": comparison((order) => order >= 0),
  in: [
    on(["dyn", "list"], "bool", (value, list) => list.some((item) => areEqual(value, item))),
    on(["string", "map"], "bool", (key, map) => getOwn(map, key) !== undefined),
  ],
};
