import { FaultError } from "../../base/fault.ts";
import type { Envelope, Notation } from "../conventions/convention.ts";
import { carryNestedType, type SentForm, sentFormOf, setSentForm, TAG_KEYS } from "../json/nested-type.ts";
import { previewJson, stringifyJson } from "../json/stringify.ts";
import { equalJson, getOwn, isJsonObject, type JsonObject, type JsonValue, setOwn } from "../json/value.ts";
import { nestedTypeOf } from "../registry/nested-type.ts";
import { type TypeVersion, versionedName } from "../registry/registry.ts";

/** One value of a payload as it was sent. */
interface Form extends SentForm {
  /** In plain JSON, with its tags. */
  readonly value: JsonValue;
  readonly notation: Notation | undefined;
  readonly members: Map<string | number, Form>;
  readonly parent: Form | undefined;
}

/** A tag for the version that its object has now, which is undefined for the payload itself and for unregistered types. */
export type RenameTag = (tag: string, version: TypeVersion | undefined) => string;

/**
 * Gives a migrated payload back the tags and notation that reading took out. An object takes its own along through the
 * migration. A list or scalar is known by its key in that object or, when it has been moved, by its content.
 */
export class SentForms {
  /** A copy of the payload, to be read and migrated in its place. */
  readonly traced: JsonValue;
  readonly #root: Form;
  readonly #all: Form[] = [];
  readonly #notationOf: Envelope["notation"];
  /** Lists and scalars that are no longer where they were, by their JSON. */
  readonly #moved = new Map<string, Form[]>();

  /** `plain` is `sent` without its notation. */
  constructor(sent: JsonValue, plain: JsonValue, notationOf: Envelope["notation"]) {
    this.#notationOf = notationOf;
    [this.#root, this.traced] = this.#trace(sent, plain, undefined);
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
  withNotation(tagged: JsonValue, rename: (name: string) => string): JsonValue {
    if (!this.#all.some(({ notation }) => notation)) return tagged;
    const inPlace = new Set<Form>();
    this.#findInPlace(tagged, this.#root, inPlace);
    for (const form of this.#all) {
      if (inPlace.has(form) || isJsonObject(form.value)) continue;
      const text = stringifyJson(form.value);
      const alike = this.#moved.get(text) ?? [];
      this.#moved.set(text, alike);
      alike.push(form);
    }
    return this.#write(tagged, this.#root, rename);
  }

  #trace(sent: JsonValue | undefined, plain: JsonValue, parent: Form | undefined): [Form, JsonValue] {
    const notation = sent === undefined || sent === plain ? undefined : this.#notationOf?.(sent);
    const form: Form = { value: plain, notation, members: new Map(), parent, droppedTags: new Set() };
    this.#all.push(form);
    if (!Array.isArray(plain) && !isJsonObject(plain)) return [form, plain];
    const content = (notation ? notation.content : sent) ?? {};
    const copy = Array.isArray(plain) ? [] : {};
    for (const key of Array.isArray(plain) ? plain.keys() : Object.keys(plain)) {
      const [member, traced] = this.#trace(
        getOwn(content as JsonObject, String(key)),
        (plain as JsonObject)[key] as JsonValue,
        form,
      );
      form.members.set(key, member);
      setOwn(copy, String(key), traced);
    }
    if (isJsonObject(copy)) setSentForm(copy, form);
    return [form, copy];
  }

  #findInPlace(value: JsonValue, form: Form | undefined, found: Set<Form>): void {
    const own = isJsonObject(value) ? (sentFormOf(value) as Form | undefined) : form;
    if (own && (Array.isArray(value) ? Array.isArray(own.value) : equalJson(value, own.value))) found.add(own);
    for (const [key, member] of entriesOf(value)) this.#findInPlace(member, own?.members.get(key), found);
  }

  /** `there` is what was sent at the value's key. */
  #write(value: JsonValue, there: Form | undefined, rename: (name: string) => string): JsonValue {
    const form = isJsonObject(value) ? (sentFormOf(value) as Form | undefined) : this.#formOf(value, there);
    let written = value;
    if (Array.isArray(value) || isJsonObject(value)) {
      written = Array.isArray(value) ? [] : {};
      for (const [key, member] of entriesOf(value))
        setOwn(written as JsonObject, String(key), this.#write(member, form?.members.get(key), rename));
    }
    return form?.notation?.write(written, rename) ?? written;
  }

  #formOf(value: JsonValue, there: Form | undefined): Form | undefined {
    if (there && equalJson(value, there.value)) return there;
    const first = Array.isArray(value) ? value.find(isJsonObject) : undefined;
    const list = first && (sentFormOf(first) as Form | undefined)?.parent;
    if (list && Array.isArray(list.value)) return list;
    const [moved, ...alike] = this.#moved.get(stringifyJson(value)) ?? [];
    const asSent = (form: Form): JsonValue => form.notation?.write(value, String) ?? value;
    if (moved && alike.some((other) => !equalJson(asSent(other), asSent(moved)))) {
      throw new FaultError(
        "PUBLISH_FAILED",
        "A moved value equals several that the producer wrote as different types",
        {
          found: previewJson(value),
          remedy: "Leave that field where it is, or edit the message.",
        },
      );
    }
    return moved ?? (isJsonObject(there?.value) ? undefined : there);
  }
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

export function entriesOf(value: JsonValue): [string | number, JsonValue][] {
  return Array.isArray(value) ? [...value.entries()] : isJsonObject(value) ? Object.entries(value) : [];
}
