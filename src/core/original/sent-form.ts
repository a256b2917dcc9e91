import { FaultError } from "../../base/fault.ts";
import type { Envelope, Notation } from "../conventions/convention.ts";
import { type Keys, keyWithin, type Origins, sentFinder } from "../conventions/origins.ts";
import { entriesOf } from "../json/members.ts";
import { carryNestedType, type SentForm, sentFormOf, setSentForm, TAG_KEYS } from "../json/nested-type.ts";
import { equalJson, getOwn, isJsonObject, type JsonObject, type JsonValue, setOwn } from "../json/value.ts";
import { nestedTypeOf } from "../registry/nested-type.ts";
import { type TypeVersion, versionedName } from "../registry/registry.ts";

/** One value of a payload as it was sent. */
interface Form extends SentForm {
  /** In plain JSON, with its tags. */
  readonly value: JsonValue;
  readonly notation: Notation | undefined;
  readonly members: Map<string, Form>;
  readonly keys: Keys;
}

/** A tag for the version that its object has now, which is undefined for the payload itself and for unregistered types. */
export type RenameTag = (tag: string, version: TypeVersion | undefined) => string;

/**
 * Gives a migrated payload back the tags and notation that reading took out. An object takes its own along through the
 * migration. A list or scalar is known by its origin.
 */
export class SentForms {
  /** A copy of the payload, to be read and migrated in its place. */
  readonly traced: JsonValue;
  readonly #root: Form;
  readonly #notationOf: Envelope["notation"];
  #hasNotation = false;

  /** `plain` is `sent` without its notation. */
  constructor(sent: JsonValue, plain: JsonValue, notationOf: Envelope["notation"]) {
    this.#notationOf = notationOf;
    [this.#root, this.traced] = this.#trace(sent, plain, []);
  }

  get hasNotation(): boolean {
    return this.#hasNotation;
  }

  /** `data` comes from `traced`. The result is in plain JSON, and equals what was sent when nothing has changed. */
  withTags(data: JsonValue, rename: RenameTag): JsonValue {
    if (Array.isArray(data)) return data.map((item) => this.withTags(item, rename));
    if (!isJsonObject(data)) return data;
    const form = sentFormOf(data) as Form | undefined;
    const sent = (form?.value ?? {}) as JsonObject;
    const version = nestedTypeOf(data)?.version;
    const tagged: JsonObject = {};
    // First, where Json.NET demands them.
    for (const key of form?.droppedTags ?? [])
      if (!Object.hasOwn(data, key)) setOwn(tagged, key, sent[key] as JsonValue);
    for (const key in data) setOwn(tagged, key, this.withTags(data[key] as JsonValue, rename));
    for (const key of TAG_KEYS) {
      const isAsSent = tagged[key] === sent[key] || (version && tagged[key] === versionedName(version));
      if (typeof sent[key] === "string" && isAsSent) tagged[key] = rename(sent[key], version);
    }
    return carryNestedType(data, tagged);
  }

  /** `tagged` comes from `withTags`. Throws a FaultError when a moved value may be either of two that were sent differently. */
  withNotation(tagged: JsonValue, origins: Origins, rename: (name: string) => string): JsonValue {
    if (!this.#hasNotation) return tagged;
    const formAt = sentFinder(
      origins,
      (source) => source.reduce<Form | undefined>((outer, key) => outer?.members.get(key), this.#root),
      isWrittenAlike,
    );
    const write = (value: JsonValue, keys: Keys): JsonValue => {
      const form = isJsonObject(value) ? (sentFormOf(value) as Form | undefined) : formAt(keys);
      let written = value;
      if (Array.isArray(value) || isJsonObject(value)) {
        written = Array.isArray(value) ? [] : {};
        for (const [key, member] of Object.entries(value))
          setOwn(written as JsonObject, key, write(member, [...keys, key]));
      }
      const notation = form?.notation;
      if (!notation || isJsonObject(form.value) !== isJsonObject(value)) return written;
      if (notation.hasUnit && origins(keys).isConverted && !equalJson(value, form.value)) return written;
      const sentKeyOf = (key: string): string | undefined => keyWithin(form.keys, origins([...keys, key]));
      return (
        (isJsonObject(written) && notation.writeObject?.(written, sentKeyOf)) ||
        (notation.write(written, rename) ?? written)
      );
    };
    return write(tagged, []);
  }

  #trace(sent: JsonValue | undefined, plain: JsonValue, keys: Keys): [Form, JsonValue] {
    const notation = sent === undefined || sent === plain ? undefined : this.#notationOf?.(sent);
    const form: Form = { value: plain, notation, members: new Map(), keys, droppedTags: new Set() };
    if (notation) this.#hasNotation = true;
    if (!Array.isArray(plain) && !isJsonObject(plain)) return [form, plain];
    const content = (notation ? notation.content : sent) ?? {};
    const copy = Array.isArray(plain) ? [] : {};
    for (const key of Array.isArray(plain) ? plain.keys() : Object.keys(plain)) {
      const [member, traced] = this.#trace(
        getOwn(content as JsonObject, String(key)),
        (plain as JsonObject)[key] as JsonValue,
        [...keys, String(key)],
      );
      form.members.set(String(key), member);
      setOwn(copy, String(key), traced);
    }
    if (isJsonObject(copy)) setSentForm(copy, form);
    return [form, copy];
  }
}

function isWrittenAlike(left: Form, right: Form): boolean {
  const written = ({ notation }: Form): JsonValue => notation?.write(left.value, String) ?? left.value;
  return !left.notation === !right.notation && equalJson(written(left), written(right));
}

/** Gives what a model made of `migrated` the same forms, position by position. Throws a FaultError when that is a guess. */
export function carryForms(migrated: JsonValue | undefined, built: JsonValue): JsonValue {
  if (migrated !== undefined && equalJson(migrated, built)) return migrated;
  if (Array.isArray(built)) {
    const items = Array.isArray(migrated) ? migrated : [];
    const isAlike = new Set(items.map(tagsOf)).size <= 1;
    // A model may sort a list, and may change its items. Of items with different tags, it can be followed in one only.
    const isSorted = built.every((item) => items.some((each) => equalJson(each, item)));
    const isInOrder = built.length === items.length && built.every((item, at) => isNearest(item, at, items));
    if (!isAlike && !isSorted && !isInOrder) {
      throw new FaultError("PUBLISH_FAILED", "The model has changed a list whose items have different type tags", {
        remedy: "Make that change in a migration, which keeps each item's tag.",
      });
    }
    return built.map((item, at) =>
      carryForms(isAlike || isInOrder ? (items[at] ?? items[0]) : items.find((each) => equalJson(each, item)), item),
    );
  }
  if (!isJsonObject(built) || !isJsonObject(migrated)) return built;
  const copy: JsonObject = {};
  for (const key in built) setOwn(copy, key, carryForms(getOwn(migrated, key), built[key] as JsonValue));
  return carryNestedType(migrated, copy);
}

/** Whether no other item has more fields in common with `item` than the one at its own position. */
function isNearest(item: JsonValue, at: number, items: readonly JsonValue[]): boolean {
  const shared = (other: JsonValue | undefined): number =>
    entriesOf(item).filter(([key, value]) => isJsonObject(other) && equalJson(getOwn(other, String(key)), value))
      .length;
  const own = shared(items[at]);
  return items.every(
    (other, index) => index === at || tagsOf(other) === tagsOf(items[at] ?? null) || shared(other) < own,
  );
}

function tagsOf(value: JsonValue): string {
  const sent = isJsonObject(value) ? (sentFormOf(value) as Form | undefined)?.value : undefined;
  return isJsonObject(sent) ? TAG_KEYS.map((key) => sent[key]).join() : "";
}
