import type { ErrorObject } from "ajv";
import { parsePointer } from "../json/pointer.ts";
import { previewJson, shorten } from "../json/stringify.ts";
import type { JsonObject, JsonValue } from "../json/value.ts";
import { didYouMean } from "../suggest.ts";
import { nodeOfSchema } from "./ajv-dialect.ts";
import { explainBranches } from "./branches.ts";
import type { JsonType } from "./keywords.ts";
import { below, type Misfit, missing, notAllowed, toViolation, wrongChoice, wrongType } from "./misfit.ts";
import { BOUNDS, type BoundName, outOfBound } from "./rules.ts";
import type { SchemaNode } from "./schema-node.ts";
import type { Judge } from "./unevaluated.ts";

/** Ajv stops at the first keyword that fails and lists it last, after the errors of the subschemas it tried. */
export function explain(errors: readonly ErrorObject[], judge: Judge): Misfit {
  const error = errors.findLast(({ keyword }) => keyword !== "if") as ErrorObject;
  return below(parsePointer(error.instancePath), error.params.misfit ?? explainKeyword(error, judge));
}

function explainKeyword(error: ErrorObject, judge: Judge): Misfit {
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
    case "additionalProperties": {
      const absent = [...(node.properties?.keys() ?? [])].filter((name) => !Object.hasOwn(data as JsonObject, name));
      return below([params.additionalProperty], notAllowed(didYouMean(params.additionalProperty, absent)));
    }
    case "propertyNames":
      return wrongName(params.propertyName, node.propertyNames as SchemaNode, judge);
    case "contains":
      return wrongContents(node, data as JsonValue[], judge);
    case "not":
      return excluded(node.not as SchemaNode);
    default: {
      const branches = (keyword === "anyOf" ? node.anyOf : node.oneOf) as readonly SchemaNode[];
      if (!params.passingSchemas) return explainBranches(branches, data, judge);
      const both = (params.passingSchemas as number[]).map((index) => nameOf(branches[index] as SchemaNode));
      const expected = "exactly one alternative";
      return { keys: [], expected, complaint: `must fit ${expected}, but fits both ${both.join(" and ")}` };
    }
  }
}

function limitWords(keyword: string, limit: number, one: string, many: string): string {
  return `${keyword.startsWith("min") ? "at least" : "at most"} ${limit} ${limit === 1 ? one : many}`;
}

function wrongCount(expected: string, count: number): Misfit {
  return { keys: [], expected, found: String(count), complaint: `must have ${expected}, found ${count}` };
}

function wrongName(name: string, names: SchemaNode, judge: Judge): Misfit {
  const { expected } = toViolation(judge.misfit(names, name) as Misfit, name);
  if (names.rejectsAll) return below([name], notAllowed());
  return { keys: [name], expected, found: previewJson(name), complaint: `is not allowed: names must be ${expected}` };
}

function wrongContents(node: SchemaNode, items: readonly JsonValue[], judge: Judge): Misfit {
  const wanted = node.contains as SchemaNode;
  const count = items.filter((item) => judge.fits(wanted, item)).length;
  const keyword = count < Number(node.keywords.minContains ?? 1) ? "minContains" : "maxContains";
  const amount = limitWords(keyword, Number(node.keywords[keyword] ?? 1), "item that fits", "items that fit");
  return wrongCount(`${amount} ${nameOf(wanted)}`, count);
}

function excluded(not: SchemaNode): Misfit {
  const { required, enum: listed, const: only } = not.keywords;
  if (Array.isArray(required) && required.length === 1 && Object.keys(not.keywords).length === 1 && !not.properties) {
    return below(required as string[], notAllowed());
  }
  const choices = only === undefined ? listed : [only];
  if (Array.isArray(choices)) return { keys: [], expected: `other than ${wrongChoice(choices).expected}` };
  return { keys: [], expected: `a value that does not fit ${nameOf(not)}` };
}

function nameOf(node: SchemaNode): string {
  const { keywords, file, pointer } = node.keywords.title === undefined ? (node.ref ?? node) : node;
  return typeof keywords.title === "string" ? previewJson(keywords.title) : `${file}#${pointer}`;
}
