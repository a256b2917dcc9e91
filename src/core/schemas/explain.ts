import type { ErrorObject } from "ajv";
import { parsePointer } from "../json/pointer.ts";
import { previewJson, shorten } from "../json/stringify.ts";
import type { JsonObject, JsonValue } from "../json/value.ts";
import { nodeOfSchema } from "./ajv-dialect.ts";
import { ambiguous, explainBranches } from "./branches.ts";
import type { JsonType } from "./keywords.ts";
import {
  below,
  limitWords,
  missing,
  nameOf,
  notAllowed,
  type RawViolation,
  undeclared,
  wrongChoice,
  wrongCount,
  wrongType,
} from "./raw-violation.ts";
import type { Judge } from "./rules.ts";
import { BOUNDS, type BoundName, outOfBound } from "./rules.ts";
import type { SchemaNode } from "./schema-node.ts";

/** Ajv stops at the first keyword that fails and lists it last, after the errors of the subschemas it tried. */
export function explain(errors: readonly ErrorObject[], judge: Judge): RawViolation {
  const error = errors.findLast(({ keyword }) => keyword !== "if") as ErrorObject;
  return below(parsePointer(error.instancePath), error.params.raw ?? explainKeyword(error, judge));
}

function explainKeyword(error: ErrorObject, judge: Judge): RawViolation {
  const { keyword, params } = error;
  const data = error.data as JsonValue;
  const node = nodeOfSchema.get(error.parentSchema as object) as SchemaNode;
  if (keyword in BOUNDS) return outOfBound(keyword as BoundName, params.limit);
  switch (keyword) {
    case "type":
      return wrongType(error.schema as JsonType[]);
    case "enum":
      return wrongChoice(params.allowedValues);
    case "pattern":
      return { keys: [], expected: `text matching ${shorten(params.pattern)}` };
    case "minLength":
    case "maxLength":
      return { keys: [], expected: `${limitWords(keyword, params.limit, "character", "characters")} long` };
    case "minItems":
    case "maxItems":
      return wrongCount(limitWords(keyword, params.limit, "item", "items"), (data as JsonValue[]).length);
    case "minProperties":
    case "maxProperties":
      return wrongCount(
        limitWords(keyword, params.limit, "property", "properties"),
        Object.keys(data as object).length,
      );
    case "required":
      return missing(params.missingProperty);
    case "additionalProperties":
      return undeclared(params.additionalProperty, node, data as JsonObject);
    case "propertyNames":
      return wrongName(params.propertyName, node.propertyNames as SchemaNode, judge);
    case "not":
      return excluded(node.not as SchemaNode);
    default: {
      const branches = (keyword === "anyOf" ? node.anyOf : node.oneOf) as readonly SchemaNode[];
      return params.passingSchemas
        ? ambiguous(branches, params.passingSchemas)
        : explainBranches(branches, data, judge);
    }
  }
}

function wrongName(name: string, names: SchemaNode, judge: Judge): RawViolation {
  const { expected } = judge.firstViolation(names, name) as RawViolation;
  if (names.rejectsAll) return below([name], notAllowed());
  return { keys: [name], expected, found: previewJson(name), complaint: `is not allowed: names must be ${expected}` };
}

function excluded(not: SchemaNode): RawViolation {
  const { required, enum: listed, const: only } = not.keywords;
  if (Array.isArray(required) && required.length === 1 && Object.keys(not.keywords).length === 1 && !not.properties) {
    return below(required as string[], notAllowed());
  }
  const choices = only === undefined ? listed : [only];
  if (Array.isArray(choices)) return { keys: [], expected: `other than ${wrongChoice(choices).expected}` };
  return { keys: [], expected: `a value that does not fit ${nameOf(not)}` };
}
