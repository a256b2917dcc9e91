import { ID_KEY } from "../conventions/jackson-ids.ts";
import { currentBudget } from "../json/budget.ts";
import { parseJson } from "../json/parse.ts";
import { isJsonObject, type JsonValue } from "../json/value.ts";
import { documentIn } from "./embedded.ts";
import type { SensitivePaths } from "./sensitive-paths.ts";
import { OPAQUE_KEYS, type Spot } from "./spot.ts";

/** Beyond the highest `limits.depth`. Only a codec of the user's own can get there. */
export const DEEPEST = 1100;
const MOST_LAYERS = 3;

/** What is sensitive in one message. It keeps nothing else of the data. */
export class Findings {
  /** The marked values, and the keys below them that are data. */
  readonly values: (string | number)[] = [];
  /** Texts that hold marked values at places that are not known. */
  readonly texts: string[] = [];
  /** Whether the body cannot be shown as it was sent. */
  isActive = false;
  /** The message may hold marked values, and could not be read well enough to find them. */
  isBlind = false;
  /** There may be marked values that not even `texts` has, and any id or header may repeat one. */
  isSealed = false;
  /** There were too many marked values to look for, and none are kept. */
  isVast = false;

  /** A marked field is a reference to an object somewhere else. */
  hasReference = false;
  /** Jackson refers to an object by its bare id. */
  #objectIds: Set<JsonValue> | undefined;

  collect(value: JsonValue, paths: SensitivePaths): this {
    this.#collect(value, paths, paths.start, 0, 0);
    const ids = this.#objectIds;
    if (ids) this.hasReference ||= this.values.some((each) => ids.has(each));
    return this;
  }

  add(other: Findings): this {
    for (const value of other.values) this.values.push(value);
    for (const text of other.texts) this.texts.push(text);
    this.isActive ||= other.isActive;
    this.isBlind ||= other.isBlind;
    this.isSealed ||= other.isSealed;
    this.isVast ||= other.isVast;
    return this;
  }

  #collect(value: JsonValue, paths: SensitivePaths, spot: Spot, depth: number, layer: number): void {
    if (value === null) return;
    if (spot.isMarked) this.isActive = true;
    if (depth > DEEPEST) {
      this.isActive = this.isBlind = this.isSealed = true;
    } else if (Array.isArray(value)) {
      for (let index = 0; index < value.length; index++) {
        const item = value[index] as JsonValue;
        const named = Array.isArray(item) && item.length === 2 ? entrySpot(spot, item[0]) : undefined;
        if (named) this.#collectEntry((item as JsonValue[])[1] as JsonValue, paths, named, depth, layer);
        else this.#collect(item, paths, spot.item(index), depth + 1, layer);
      }
    } else if (isJsonObject(value)) {
      for (const key in value) {
        if (key === "$ref" && (spot.isMarked || spot.isOnTheWay)) this.hasReference = true;
        if (OPAQUE_KEYS.has(key)) this.texts.push(Buffer.from(String(value[key]), "base64").toString());
        if (key === ID_KEY && !spot.isMarked) {
          this.#objectIds ??= new Set();
          this.#objectIds.add(value[key] as JsonValue);
        }
        if (spot.isMarked && !paths.isDeclared(key)) this.values.push(key);
        const own = spot.member(key);
        const isValue = key === "value" || key === "Value";
        const named = isValue ? entrySpot(own, value.key ?? value.Key ?? value.name ?? value.Name) : undefined;
        if (named) this.#collectEntry(value[key] as JsonValue, paths, named, depth, layer);
        else this.#collect(value[key] as JsonValue, paths, own, depth + 1, layer);
      }
    } else if (typeof value !== "boolean") {
      if (spot.isMarked || spot.isOnTheWay) {
        this.isActive = true;
        this.values.push(typeof value === "number" ? value : String(value));
      }
      const document = typeof value === "string" ? documentIn(value, paths) : undefined;
      if (document !== undefined) this.#collectDocument(document, paths, spot, depth, layer);
    }
  }

  /** In a map that is written as a list, no path leads to a marked value, so it cannot be hidden by its place. */
  #collectEntry(value: JsonValue, paths: SensitivePaths, spot: Spot, depth: number, layer: number): void {
    const known = this.values.length;
    this.#collect(value, paths, spot, depth + 1, layer);
    this.isBlind ||= this.values.length > known;
  }

  #collectDocument(text: string, paths: SensitivePaths, spot: Spot, depth: number, layer: number): void {
    this.isActive = true;
    const data = layer < MOST_LAYERS ? parsed(text) : undefined;
    if (data === undefined) this.texts.push(text);
    else this.#collect(data, paths, spot, depth + 1, layer + 1);
  }
}

/** Where an entry's key leads, when a mark has that key and does not cover the entry anyway. */
function entrySpot(map: Spot, key: JsonValue | undefined): Spot | undefined {
  const spot = typeof key === "string" && !map.isMarked && !map.isOnTheWay ? map.member(key) : undefined;
  return spot?.isMarked || spot?.isOnTheWay ? spot : undefined;
}

/** Undefined unless the text is JSON. It leaves the message's budget as it was: a mark never makes a message fail. */
export function parsed(text: string): JsonValue | undefined {
  const budget = currentBudget();
  const { memory, objects, refusal } = budget;
  try {
    return /^\s*[[{"\dtfn-]/.test(text) ? parseJson(text) : undefined;
  } catch {
    return undefined;
  } finally {
    Object.assign(budget, { memory, objects, refusal });
  }
}
