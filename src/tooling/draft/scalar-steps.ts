import type { JsonObject, JsonValue } from "../../core/json/value.ts";
import { conversion, type Kind } from "../../core/migrations/conversions.ts";
import { isNative, stringKind } from "../../core/schemas/native.ts";
import { codeSteps, relabelSteps } from "./enum-steps.ts";
import { wordsOf } from "./names.ts";
import { narrowingSteps } from "./narrowing.ts";
import type { Outline } from "./outline.ts";
import { asking, IF_PRESENT, type Keys, needsFunction, step } from "./step.ts";

const UNITS: readonly [Kind, RegExp][] = [
  ["epoch-seconds", /^(?:secs?|seconds)$/],
  ["epoch-millis", /^(?:ms|millis|milliseconds)$/],
  ["epoch-micros", /^(?:micros|microseconds)$/],
  ["epoch-nanos", /^(?:ns|nanos|nanoseconds)$/],
];

/** How Jackson writes java.time values by default, by the old type and the new format. */
const JAVA_TIMES = new Map<string, JsonObject>([
  ["array date", { from: "date-array", to: "date" }],
  ["array iso-time", { from: "time-array", to: "local-time" }],
  ["array iso-date-time", { from: "date-time-array", to: "local-date-time" }],
  ["array date-time", { from: "date-time-array", to: "date-time" }],
  ["number duration", { from: "duration-seconds", to: "duration" }],
  ["integer duration", { from: "duration-seconds", to: "duration" }],
]);

export function javaTimeStep(old: Outline, next: Outline, keys: Keys): JsonObject | undefined {
  const fields = JAVA_TIMES.get(`${old.type} ${next.keyword("format")}`);
  if (!fields || next.type !== "string" || old.item().type === "string") return undefined;
  const zone = fields.to === "date-time" ? ' In which "zone"?' : "";
  return asking(`Is the old value a ${fields.from}, as Jackson writes it?${zone}`, step("convert", keys, fields));
}

/** Between two values that each have one scalar type. */
export function scalarSteps(old: Outline, next: Outline, keys: Keys): JsonObject[] {
  const [from, to] = [kindOf(old), kindOf(next)];
  if (old.values?.every((value) => next.accepts(value))) return [];
  const recoding = old.values ? undefined : recodingStep(old, next, keys);
  if (recoding) return [recoding];
  if (from === "integer" && next.type === "string" && isNames(next)) return codeSteps("enumToString", old, next, keys);
  if (to === "integer" && old.type === "string" && isNames(old)) return codeSteps("stringToEnum", next, old, keys);
  if (old.type === next.type || (from === "integer" && to === "number")) {
    return old.values ? relabelSteps(old.values, next, keys) : narrowingSteps(old, next, keys);
  }
  if (from === "date-time" || to === "date-time") return timeSteps(old, next, keys);
  const converted = old.values && convertAll(old.values, from, to);
  const proposed = step("convert", keys, { from, to });
  if (converted) return [proposed, ...relabelSteps(converted, next, keys)];
  if (old.values) return relabelSteps(old.values, next, keys);
  const isNumeric = from === "decimal" ? to === "number" : /^int\d\d$/.test(String(old.keyword("format")));
  const alwaysWorks = to === "string" || to === "decimal" || from === "boolean" || (isNumeric && to !== "boolean");
  const unless = from === "number" && to === "integer" ? ' unless the step has "round"' : "";
  const question = `Only some values of type ${from} convert to ${to}, and the others will fail${unless}. Are there others, or has the unit changed?`;
  return [asking(!alwaysWorks && question, proposed), ...narrowingSteps(old, next, keys)];
}

/** Between a string and the bytes of a .proto or .avsc. */
export function bytesStep(old: Outline, next: Outline, keys: Keys): JsonObject | undefined {
  const [from, to] = [stringKind(old.nodes), stringKind(next.nodes)];
  if (!from || !to || from === to || ![...old.nodes, ...next.nodes].some(isNative)) return undefined;
  const question = `Are the bytes the text's UTF-8? If the text is their base64, use "compute" with the "expr" and "inverse" \`value\`, and the "when" and "inverseWhen" \`${IF_PRESENT}\`.`;
  return asking(question, step("convert", keys, { from, to }));
}

/** Where the formats suggest that one value is written in another code. Each needs a fact that no schema holds. */
function recodingStep(old: Outline, next: Outline, keys: Keys): JsonObject | undefined {
  const [was, is, to] = [old.keyword("format"), next.keyword("format"), kindOf(next)];
  const asked = (question: string, fields: JsonObject): JsonObject => asking(question, step("convert", keys, fields));
  if (old.type === "integer" && is === "date")
    return asked("Does the number count days since 1970?", { from: "epoch-days", to: "date" });
  if (was === "date" && next.type === "integer")
    return asked("Does the number count days since 1970?", { from: "date", to: "epoch-days" });
  if (was === "iso-date-time" && to === "date-time")
    return asked('In which "zone" are the values that state none?', { from: "local-date-time", to });
  if (was === "duration" && (to === "number" || to === "integer"))
    return asked("Is the number in seconds, or in duration-millis?", { from: "duration", to: "duration-seconds" });
  if (to !== "number" && to !== "decimal") return undefined;
  if (was === "byte")
    return asked('Is it a decimal as Kafka Connect writes it? With which "scale"?', { from: "base64-decimal", to });
  const isInCents = (outline: Outline): boolean =>
    /\b(?:cents|pence|minor units?)\b/i.test(String(outline.keyword("description")));
  if (old.type !== "integer" || !isInCents(old) || isInCents(next)) return undefined;
  return asked("Does the old value count hundredths of the new one?", { from: "minor-units", to, scale: 2 });
}

function timeSteps(old: Outline, next: Outline, keys: Keys): JsonObject[] {
  const toText = kindOf(next) === "date-time";
  const counted = toText ? old : next;
  if (counted.type === "boolean") return [needsFunction(keys, `The type changes from ${old.type} to ${next.type}.`)];
  const description = String(counted.keyword("description") ?? "");
  const words = wordsOf(`${toText ? keys.at(-1) : ""} ${description}`);
  const stated = UNITS.filter(([, word]) => words.some((each) => word.test(each))).map(([unit]) => unit);
  const unit = stated[0] ?? (counted.type === "number" ? "epoch-seconds" : "epoch-millis");
  const isSure = toText && stated.length === 1 && /epoch|1970|unix/i.test(description);
  const question = `Is the number in ${unit}? The units are ${UNITS.map(([each]) => each).join(", ")}.`;
  const fields = toText ? { from: unit, to: "date-time" } : { from: "date-time", to: unit };
  return [asking(!isSure && question, step("convert", keys, fields))];
}

function kindOf(outline: Outline): Kind {
  const format = outline.keyword("format");
  return outline.type === "string" && (format === "date-time" || format === "decimal")
    ? format
    : (outline.type as Kind);
}

function isNames({ values }: Outline): boolean {
  return values?.some((value) => !/^-?\d+$/.test(String(value))) ?? false;
}

function convertAll(values: readonly JsonValue[], from: Kind, to: Kind): JsonValue[] | undefined {
  try {
    return values.map(conversion(from, to));
  } catch {
    return undefined;
  }
}
