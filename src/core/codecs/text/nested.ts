import { FaultError } from "../../../base/fault.ts";
import { limitExceeded } from "../../../base/limits.ts";
import { type Budget, currentBudget } from "../../json/budget.ts";
import { formatPointer } from "../../json/pointer.ts";
import { previewJson } from "../../json/stringify.ts";
import { isJsonObject, type JsonObject, type JsonValue, setOwn } from "../../json/value.ts";
import type { DecodeContext } from "../codec.ts";
import { ambiguous, type Path, readScalar } from "./scalars.ts";
import { type Guide, guideFor } from "./schema-guide.ts";
import { type Entry, type Span, Spans } from "./spans.ts";

/** A class name, with the hash that Commons Lang adds, up to its opening bracket. */
export const CLASS_OPENING = /([\p{L}_$][\p{L}\p{N}_$.]{0,511})(?:@[\da-f]{1,8})? ?[[({]/uy;

const MOST_DOUBTS = 8;
/** Trying several readings may take this many times as long as reading the text once. */
const EFFORT_FACTOR = 16;
const SETTLE_REMEDY =
  'Declare every field in the schema, and set "additionalProperties": false or give the text a pattern or enum.';

/** Reads what Java's `toString()` methods print: `Order[id=1]`, `Order(id=1)`, `Order{id=1}`, `[a, b]` and `{k=v}`. */
export class NestedText {
  readonly #budget: Budget;
  readonly #spans: Spans;
  readonly #context: DecodeContext;
  readonly #infer: boolean;
  readonly #keepsClasses: boolean;
  #effortLeft: number;

  /**
   * With `infer`, values that the schema gives no type get the one they look like.
   * With `keepsClasses`, nested objects carry their class name as `@class`, which the pipeline takes out again.
   */
  constructor(text: string, context: DecodeContext, infer: boolean, keepsClasses = false) {
    this.#budget = currentBudget(context.limits);
    this.#spans = new Spans(text, this.#budget);
    this.#context = context;
    this.#infer = infer;
    this.#keepsClasses = keepsClasses;
    this.#effortLeft = 100_000 + text.length * EFFORT_FACTOR;
  }

  /** Throws a FaultError. */
  read(guide: Guide, path: Path): JsonValue {
    return this.#value({ start: 0, end: this.#spans.text.length }, guide, path, 0);
  }

  #value(span: Span, guide: Guide, path: Path, depth: number): JsonValue {
    const { limits } = this.#context;
    if (depth > limits.depth) throw limitExceeded("The nesting depth", "depth", limits);
    this.#spend(1, path);
    const text = this.#spans.text.slice(span.start, span.end);
    if (text === "Optional.empty" && (!guide.isTyped || guide.allows("null"))) return null;
    if (text.startsWith("Optional[") && text.endsWith("]")) {
      return this.#value({ start: span.start + 9, end: span.end - 1 }, guide, path, depth + 1);
    }
    return this.#structure(span, guide, path, depth) ?? readScalar(text, guide, path, this.#infer);
  }

  #structure({ start, end }: Span, guide: Guide, path: Path, depth: number): JsonValue | undefined {
    const spans = this.#spans;
    CLASS_OPENING.lastIndex = start;
    const name = CLASS_OPENING.exec(spans.text)?.[1];
    const opening = name === undefined ? start : CLASS_OPENING.lastIndex - 1;
    const bracket = spans.text[opening];
    const isList = name === undefined && bracket === "[";
    if (guide.isTyped && !guide.allows(isList ? "array" : "object")) return undefined;
    // Where the schema expects a structure, a stray bracket in one of its strings does not hide it.
    if (!(guide.isTyped || depth === 0 ? spans.closes(opening, end) : spans.isPair(opening, end))) return undefined;
    const inner = { start: opening + 1, end: end - 1 };
    if (isList) {
      this.#budget.takeObjects(1);
      const first = guide.item(0);
      return spans
        .items(inner, !first.isTyped || first.allows("string"))
        .map((item, index) => this.#value(item, guide.item(index), [...path, index], depth + 1));
    }
    if (name === undefined && bracket !== "{") return undefined;
    const entries = spans.entries(inner, name === undefined, name !== undefined && bracket === "{");
    if (!entries) return undefined;
    this.#budget.takeObjects(1);
    // A subtype's own schema knows the fields that the declared type lacks.
    const subtype = name !== undefined && path.length > 0 ? this.#context.registry?.find(name)?.type : undefined;
    const isKnown = (known: Guide): boolean => entries.every(({ key }) => known.field(key).isDeclared);
    const better = isKnown(guide)
      ? undefined
      : subtype?.versions.map(({ schema }) => guideFor(schema)).findLast(isKnown);
    const object = this.#object(entries, better ?? guide, path, depth);
    if (name !== undefined && path.length > 0 && this.#keepsClasses) object["@class"] = name;
    return object;
  }

  /** Settles which of the `key=` are fields, and which are part of the string before them. */
  #object(written: readonly Entry[], guide: Guide, path: Path, depth: number): JsonObject {
    const counts = new Map<string, number>();
    for (const { key } of written) counts.set(key, (counts.get(key) ?? 0) + 1);
    const entries: Entry[] = [];
    const doubts: Entry[] = [];
    let mayBeInText = false;
    for (const entry of written) {
      const field = guide.field(entry.key);
      const isDoubtful: boolean =
        mayBeInText && (!field.isDeclared || counts.get(entry.key) !== 1) && entry.key !== "super";
      const last = entries.at(-1) as Entry;
      if (isDoubtful && field.isForbidden) entries[entries.length - 1] = { ...last, end: entry.end };
      else entries.push(entry);
      if (isDoubtful && !field.isForbidden) doubts.push(entry);
      mayBeInText = isDoubtful || (field.isTyped && field.allows("string") && !entry.isQuoted);
    }
    const asCut = (): JsonObject => {
      const object = this.#assemble(entries, guide, path, depth);
      const swallowed = this.#swallowedField(object, entries, guide, path);
      if (swallowed) throw swallowed;
      return object;
    };
    if (doubts.length === 0) return asCut();

    const tried = doubts.slice(0, MOST_DOUBTS);
    const asWritten = new Set(entries);
    const readings: JsonObject[] = [];
    const budget = this.#budget;
    for (let joined = 0; joined < 2 ** tried.length && readings.length < 2; joined++) {
      this.#spend((entries.at(-1) as Entry).end - (entries[0] as Entry).start, path);
      const cut: Entry[] = [];
      for (const entry of entries) {
        const doubt = tried.indexOf(entry);
        if (doubt >= 0 && (joined >> doubt) & 1) cut.push({ ...(cut.pop() as Entry), end: entry.end });
        else cut.push(entry);
      }
      if (new Set(cut.map(({ key }) => key)).size < cut.length) continue;
      // Only a declared string can take in what follows it.
      if (cut.some((entry) => !asWritten.has(entry) && !guide.field(entry.key).allows("string"))) continue;
      const { memory, objects } = budget;
      const reading = this.#assemble(cut, guide, path, depth);
      const fits =
        !this.#swallowedField(reading, cut, guide, path) &&
        Object.entries(reading).every(
          ([key, value]) => isJsonObject(value) || Array.isArray(value) || guide.field(key).accepts(value),
        );
      if (fits) readings.push(reading);
      else [budget.memory, budget.objects] = [memory, objects];
    }
    const [one, other] = readings;
    if (one && other) throw ambiguous(path, one, other, SETTLE_REMEDY);
    if (doubts.length > MOST_DOUBTS) this.#spend(Infinity, path);
    return one ?? asCut();
  }

  #assemble(entries: readonly Entry[], guide: Guide, path: Path, depth: number): JsonObject {
    const object: JsonObject = {};
    const add = (key: string, value: JsonValue): void => {
      if (Object.hasOwn(object, key)) throw ambiguous([...path, key], object[key] as JsonValue, value, SETTLE_REMEDY);
      this.#budget.takeKey(object, key);
      setOwn(object, key, value);
    };
    for (const entry of entries) {
      const { key, start, end } = entry;
      // Lombok prints the inherited fields as `super=Base(id=1)`.
      const isBase = key === "super" && !guide.fieldNames.has(key);
      const value = entry.isQuoted
        ? this.#quoted(this.#spans.text.slice(start + 1, end - 1), guide.field(key), [...path, key])
        : this.#value(entry, isBase ? guide : guide.field(key), isBase ? path : [...path, key], depth + 1);
      if (!isBase || !isJsonObject(value)) add(key, value);
      else for (const [name, inherited] of Object.entries(value)) if (name !== "@class") add(name, inherited);
    }
    return object;
  }

  #quoted(text: string, guide: Guide, path: Path): JsonValue {
    return !guide.isTyped || (guide.allows("string") && text !== "null") ? text : readScalar(text, guide, path, false);
  }

  /** Stray brackets in two strings, such as `:(` and `:)`, can pair up around the fields between them. */
  #swallowedField(object: JsonObject, entries: readonly Entry[], guide: Guide, path: Path): FaultError | undefined {
    for (const { key, isQuoted } of entries) {
      const text = object[key];
      if (isQuoted || typeof text !== "string" || !text.includes("=")) continue;
      for (const { 1: name = "", index } of text.matchAll(/, ?([\p{L}\p{N}_$]+)=/gu)) {
        if (!guide.fieldNames.has(name) || Object.hasOwn(object, name)) continue;
        const remedy = `If ${previewJson(name)} is a field here, a bracket before it has no partner; send JSON instead.`;
        return ambiguous([...path, key], text, text.slice(0, index), remedy);
      }
    }
    return undefined;
  }

  #spend(effort: number, path: Path): void {
    this.#effortLeft -= effort;
    if (this.#effortLeft >= 0) return;
    throw new FaultError(
      "UNDECODABLE",
      "The text has too many commas that could either end a field or be part of one",
      {
        path: formatPointer(path),
        remedy: SETTLE_REMEDY,
      },
    );
  }
}
