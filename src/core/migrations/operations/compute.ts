import { z } from "zod";
import { Expression } from "../../expressions/expression.ts";
import { parsePointer } from "../../json/pointer.ts";
import { isJsonObject, type JsonObject, type JsonValue } from "../../json/value.ts";
import { conditionOf, conditionsShape, inverseCondition } from "../conditions.ts";
import { defineOperation, type Transform } from "../operation.ts";
import { pathShape, StepError } from "../paths.ts";
import { evaluateAt, flowsInto, holderFor, type Place, placesAt, readsOf, setMember } from "../places.ts";

const fields = z.strictObject({
  path: pathShape,
  expr: z.string(),
  inverse: z.string().optional(),
  ...conditionsShape.shape,
});

export const compute = defineOperation("compute", fields, ({ path, expr, inverse, when, inverseWhen }) => {
  const [expression, condition] = [new Expression(expr, "expr"), conditionOf(when)];
  const back = inverse === undefined ? undefined : new Expression(inverse, "inverse");
  const backCondition = inverseCondition(condition, inverseWhen, { path });
  const expressions = condition ? [condition, expression] : [expression];
  return {
    path,
    ...flowsInto(expression, path, path),
    copies: true,
    condition,
    expressions,
    reads: readsOf(expressions, path),
    up: writing(path, expression, condition),
    down: !back
      ? 'the expression has no "inverse"'
      : typeof backCondition === "string"
        ? backCondition
        : writing(path, back, backCondition),
  };
});

/** All values are worked out before any is written, so each sees the data as the step found it. */
function writing(path: string, expression: Expression, condition: Expression | undefined): Transform {
  const keys = parsePointer(path);
  return (data) => {
    const places = placesAt(data, keys).filter(
      (place) => !place.isCutOff && (!condition || evaluateAt(condition, data, place)),
    );
    const values = places.map((place) => evaluateAt(expression, data, place));
    if (keys.length === 0) return places.length === 0 ? data : whole(values[0]);
    // From the end, so that taking an item out does not move those that are still to come.
    for (let at = places.length - 1; at >= 0; at--) write(data, places[at] as Place, values[at], keys.at(-1) === "*");
    return data;
  };
}

function whole(value: JsonValue | undefined): JsonValue {
  if (value === undefined) throw new StepError("given a value; use discard to drop it", value);
  return value;
}

function write(
  data: JsonValue,
  { keys, parent, value: old }: Place,
  value: JsonValue | undefined,
  isAnyItem: boolean,
): void {
  const key = keys.at(-1) as string;
  if (value !== undefined)
    setMember(old === undefined && !isJsonObject(parent) ? holderFor(data, keys) : (parent as JsonValue), key, value);
  else if (old === undefined) return;
  else if (!Array.isArray(parent)) delete (parent as JsonObject)[key];
  else if (isAnyItem || Number(key) === parent.length - 1) parent.splice(Number(key), 1);
  else throw new StepError("given a value, since other items follow it; use remove to take it out", old, keys);
}
