import { Decimal } from "../../core/json/decimal.ts";
import { stringifyJson } from "../../core/json/stringify.ts";
import { isJsonObject, type JsonValue } from "../../core/json/value.ts";
import { isPlatformTag } from "../../core/pipeline/telling-tags.ts";
import { formatNamed } from "../../core/schemas/formats.ts";
import { type JsonType, typeOf } from "../../core/schemas/navigate.ts";

/** Keys that are data rather than names: numbers of four digits or more, UUIDs and dates. */
export const ID_KEY_PATTERN =
  "^(?:[0-9]{4,}|[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}|[0-9]{4}-[0-9]{2}-[0-9]{2})$";
const ID_KEY = new RegExp(ID_KEY_PATTERN);

/** Narrowest first. */
const TEXT_FORMATS = ["date-time", "iso-date-time", "date", "duration", "uuid"];
/** Text that fits a format but could be something else: `P3M` may be a product's code, while `PT3M` is a duration. */
const DOUBTFUL_TEXT = /^(?:P\d+[YMWD]$|urn:)/i;
export const MOST_VALUES = 200;

/** What has been seen at one place in the samples. It keeps counts, so memory does not grow with their number. */
export class Tally {
  seen = 0;
  readonly types = new Map<JsonType, number>();
  readonly fields = new Map<string, Tally>();
  items: Tally | undefined;
  /** The values under keys that fit ID_KEY_PATTERN. */
  entries: Tally | undefined;
  /** The distinct scalars by their JSON text; undefined past MOST_VALUES, or once something else was seen. */
  values: Map<string, JsonValue> | undefined = new Map();
  /** The formats that every string fits. */
  textFormats = TEXT_FORMATS;
  hasOnlyDoubtfulTexts = true;
  /** Whether a double would have rounded some number. */
  needsExactness = false;
  fitsInt64 = true;
  /** By key, the tags that have had only one value so far. */
  readonly #tags = new Map<string, Tally>();

  count(type: JsonType): number {
    return this.types.get(type) ?? 0;
  }

  /** One of `tagKeys` counts as a field only where it tells values apart. */
  add(value: JsonValue, tagKeys: readonly string[] = []): void {
    const type = typeOf(value);
    this.seen++;
    this.types.set(type, this.count(type) + 1);
    if (Array.isArray(value)) {
      this.items ??= new Tally();
      for (const item of value) this.items.add(item, tagKeys);
    } else if (isJsonObject(value)) {
      for (const [key, member] of Object.entries(value)) {
        if (typeof member === "string" && tagKeys.includes(key)) this.#addTag(key, member);
        else this.#memberTally(key).add(member, tagKeys);
      }
    } else if (typeof value === "string") {
      this.textFormats = this.textFormats.filter((name) => formatNamed(name)?.fits(value));
      this.hasOnlyDoubtfulTexts &&= DOUBTFUL_TEXT.test(value);
    } else if (value instanceof Decimal || (type === "integer" && !Number.isSafeInteger(value))) {
      this.needsExactness = true;
      this.fitsInt64 &&= formatNamed("int64")?.fits(value) === true;
    }
    if (type === "array" || type === "object") this.values = undefined;
    this.values?.set(stringifyJson(value), value);
    if (this.values && this.values.size > MOST_VALUES) this.values = undefined;
  }

  #addTag(key: string, name: string): void {
    if (isPlatformTag(name)) return;
    const tally = this.fields.get(key) ?? this.#tags.get(key) ?? new Tally();
    tally.add(name);
    (tally.values?.size === 1 ? this.#tags : this.fields).set(key, tally);
  }

  #memberTally(key: string): Tally {
    if (ID_KEY.test(key)) {
      this.entries ??= new Tally();
      return this.entries;
    }
    if (!this.fields.has(key)) this.fields.set(key, new Tally());
    return this.fields.get(key) as Tally;
  }
}
