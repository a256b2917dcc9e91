import { FaultError, messageOf } from "../../../base/fault.ts";
import { type Limits, limitExceeded } from "../../../base/limits.ts";
import { type Budget, CHAR_BYTES, currentBudget, textBytes, VALUE_BYTES } from "../../json/budget.ts";
import { Decimal } from "../../json/decimal.ts";
import { formatPointer } from "../../json/pointer.ts";
import { shorten } from "../../json/stringify.ts";
import { isJsonObject, type JsonObject, type JsonValue, setOwn, toJsonValue } from "../../json/value.ts";
import type { JavaReadFunction } from "../java-reader.ts";
import type { ClassBindings, Handling } from "./bindings.ts";
import { asJsonNumber } from "./cursor.ts";
import { CustomData, inputOver, Mismatch } from "./custom-data.ts";
import { type Drop, dropAt } from "./drops.ts";
import {
  Block,
  Container,
  type Content,
  JavaArray,
  type JavaClass,
  type JavaObject,
  type JavaValue,
  type Part,
} from "./graph.ts";
import type { Output } from "./jdk/access.ts";
import { NeverLoaded } from "./libraries/hibernate.ts";
import { LIBRARY_READERS } from "./libraries/readers.ts";

/** Holds the value of a JDK superclass, such as a list's items, beside the subclass's own fields. */
const INHERITED_VALUE = "@value";
/** What a copy of a shared object is counted as, besides its content, so that tiny ones cannot fill the memory. */
const COPY_BYTES = 48;
/** A control character, escaped, in a text with wide ones. */
const MOST_BYTES_PER_CHAR = 6 * 2 * CHAR_BYTES;

/**
 * What becomes of a construct with no JSON form. `exact` throws. `inspect` marks it. `sketch` writes null for it and
 * for repeated objects, which is enough to find a message's tags.
 */
export type Mode = "exact" | "inspect" | "sketch";

function isUndecodable(thrown: unknown): boolean {
  return thrown instanceof FaultError && thrown.fault.code === "UNDECODABLE";
}

/** One walk from a parsed stream to JSON data. Throws a FaultError. */
export class JavaConversion implements Output {
  readonly #bindings: ClassBindings;
  readonly #limits: Limits;
  readonly #budget: Budget;
  readonly #mode: Mode;
  readonly #path: (string | number)[] = [];
  #drops: readonly Drop[];
  #bytesLeft: number;
  #depth = 0;
  /** Whether the walk is in a library's object that a user's reader is going to get, internals and all. */
  #showsInternals = false;

  constructor(bindings: ClassBindings, limits: Limits, mode: Mode, drops: readonly Drop[] = []) {
    this.#bindings = bindings;
    this.#limits = limits;
    this.#budget = currentBudget(limits);
    this.#mode = mode;
    this.#drops = drops;
    this.#bytesLeft = limits.expandedBytes;
  }

  charge(bytes: number): void {
    this.#bytesLeft -= bytes;
    if (this.#bytesLeft < 0)
      throw limitExceeded("The size with shared references copied", "expandedBytes", this.#limits);
  }

  value(value: Content): JsonValue {
    if (typeof value === "string") {
      this.charge(value.length + 3);
      this.#payForText(value);
      return value;
    }
    this.#budget.take(VALUE_BYTES);
    if (value instanceof Container) return this.#container(value);
    this.charge(4);
    if (typeof value === "number") return this.#number(value);
    if (value === null || typeof value === "boolean") return value;
    if (value instanceof Decimal) return this.#counted(value);
    if (!(value instanceof Block)) return this.value(value.name);
    return this.#gap(
      "Untyped primitive data outside any object (from writeInt, writeUTF and the like)",
      "Have the producer write one object with writeObject.",
      () => ({ "@bytes": value.bytes.toString("hex", value.start, value.end) }),
    );
  }

  list(items: readonly Content[]): JsonValue[] {
    this.#budget.takeObjects(1);
    const list: JsonValue[] = [];
    for (const item of items) list.push(this.#member(list.length, item));
    return list;
  }

  /** An object; or `[key, value]` pairs when a key is null, has parts, or is spelled like another. */
  map(entries: readonly JavaValue[]): JsonValue {
    if (entries.length % 2 === 1) throw new Error("a key has no value");
    this.#budget.takeObjects(1);
    const keys: JsonValue[] = [];
    const names = new Set<string>();
    for (let at = 0; at < entries.length; at += 2) {
      this.#path.push(at / 2);
      const key = this.#member(0, entries[at] as JavaValue);
      this.#path.pop();
      keys.push(key);
      if (typeof key !== "object" || key instanceof Decimal) names.add(String(key));
    }
    if (names.size < keys.length) {
      return keys.map((key, index) => {
        this.#budget.takeObjects(1);
        this.#path.push(index);
        const pair = [key, this.#member(1, entries[index * 2 + 1] as JavaValue)];
        this.#path.pop();
        return pair;
      });
    }
    const object: JsonObject = {};
    let at = -1;
    for (const name of names) {
      at += 2;
      this.#assign(object, name, entries[at] as JavaValue);
    }
    return object;
  }

  #number(value: number): JsonValue {
    if (Math.abs(value) <= Number.MAX_SAFE_INTEGER) return value;
    if (Number.isFinite(value)) return this.#counted(asJsonNumber(value));
    return this.#gap(`The number ${value}`, this.#dropRemedy(), () => ({ "@number": String(value) }));
  }

  #counted(value: JsonValue): JsonValue {
    if (value instanceof Decimal || typeof value === "string") this.charge(value.toString().length);
    if (value instanceof Decimal) this.#budget.takeData(value);
    return value;
  }

  #payForText(text: string): void {
    if (!this.#budget.takeGuess(VALUE_BYTES + text.length * MOST_BYTES_PER_CHAR))
      this.#budget.take(VALUE_BYTES + textBytes(text));
  }

  #member(key: string | number, value: Content): JsonValue {
    if (typeof value === "string") return this.value(value);
    this.#path.push(key);
    const converted = this.value(value);
    this.#path.pop();
    return converted;
  }

  #assign(object: JsonObject, key: string, value: JavaValue): void {
    this.charge(key.length + 3);
    this.#budget.takeKey(object, key);
    this.#budget.take(key.length * CHAR_BYTES);
    const drop = this.#drops.length === 0 ? undefined : dropAt(this.#drops, this.#path, key);
    if (drop === "always") return;
    const pathLength = this.#path.length;
    try {
      setOwn(object, key, this.#member(key, value));
    } catch (thrown) {
      if (!drop || !isUndecodable(thrown)) throw thrown;
      this.#path.length = pathLength;
    }
  }

  /** As `#assign`, but a field with no JSON form fails the message only if the reader looks at it. */
  #offer(object: JsonObject, key: string, value: JavaValue): void {
    const pathLength = this.#path.length;
    try {
      this.#assign(object, key, value);
    } catch (thrown) {
      if (!isUndecodable(thrown)) throw thrown;
      this.#path.length = pathLength;
      const get = (): never => {
        throw thrown;
      };
      Object.defineProperty(object, key, { get, enumerable: true, configurable: true });
    }
  }

  #container(container: Container): JsonValue {
    const { openAt, type } = container;
    if (openAt >= 0) {
      const target = formatPointer(this.#path.slice(0, openAt));
      const cycle = `A cycle back to the ${shorten(type.name)} at ${shorten(target) || "the top level"}`;
      return this.#gap(cycle, this.#dropRemedy(), () => ({ $ref: `#${target}` }));
    }
    const isCopy = container.visitor === this;
    if (isCopy && this.#mode === "sketch") return null;
    this.charge(isCopy ? COPY_BYTES : 2);
    if (this.#depth >= this.#limits.depth) throw limitExceeded("The nesting depth", "depth", this.#limits);
    const drops = this.#drops;
    const showsInternals = this.#showsInternals;
    container.visitor = this;
    container.openAt = this.#path.length;
    this.#depth++;
    try {
      if (container instanceof JavaArray) {
        const { items } = container;
        return Array.isArray(items) ? this.list(items) : this.value(items.toString("base64"));
      }
      return this.#object(container as JavaObject);
    } catch (thrown) {
      if (thrown instanceof FaultError) throw thrown;
      this.#path.length = container.openAt;
      const reason = messageOf(thrown);
      return this.#gap(`A ${shorten(type.name)} (${reason})`, this.#remedyFor(thrown, type), () => ({
        "@unreadable": reason,
      }));
    } finally {
      container.openAt = -1;
      this.#depth--;
      this.#drops = drops;
      this.#showsInternals = showsInternals;
    }
  }

  #object(object: JavaObject): JsonValue {
    const handling = this.#bindings.handlingOf(object.type);
    const { jdkReader, jdkLevels, readers, readerLevels, internal } = handling;
    this.#showsInternals = handling.isLibrary && (this.#showsInternals || (readers !== undefined && !jdkReader));
    if (internal && !this.#showsInternals) {
      const heir = internal === object.type ? "" : `, which ${shorten(object.type.name)} extends`;
      const what = `A ${shorten(internal.name)}${heir} (its fields are a library's internals, not data)`;
      return this.#gap(what, this.#readerRemedy(internal), () => null);
    }
    let fields: JsonObject = {};
    if (jdkReader) {
      const value = this.#counted(jdkReader(object, this));
      if (typeof value === "string") this.#payForText(value);
      if (handling.isOnlyJdk) return value;
      fields[INHERITED_VALUE] = value;
    }
    this.#budget.takeObjects(1);
    if (this.#path.length > 0) this.#enterNested(handling);
    if (readers) {
      for (const owner of object.type.lineage) {
        const part = owner.lineage.length > jdkLevels ? object.parts.find((each) => each.owner === owner) : undefined;
        const reader = readers.get(owner);
        if (part) this.#addPart(fields, part, object, reader !== undefined, owner.lineage.length <= readerLevels);
        if (reader) fields = this.#runReader(reader, owner, part, fields);
      }
    } else {
      for (const part of object.parts) {
        if (part.owner.lineage.length > jdkLevels) this.#addPart(fields, part, object, false, false);
      }
    }
    if ((jdkReader || readers) && INHERITED_VALUE in fields && Object.keys(fields).length === 1) {
      return fields[INHERITED_VALUE] as JsonValue;
    }
    const tag = this.#mode === "inspect" ? object.type.name : this.#path.length > 0 && handling.nestedTag;
    if (tag) fields["@class"] = this.value(tag);
    return fields;
  }

  #enterNested({ dropped, unlisted }: Handling): void {
    if (unlisted && this.#mode === "exact") {
      throw new FaultError("UNKNOWN_VERSION", unlisted.message, { ...unlisted.fault, path: formatPointer(this.#path) });
    }
    if (dropped.length === 0) return;
    const from = this.#path.length;
    this.#drops = [...this.#drops, ...dropped.map((keys): Drop => ({ from, keys, when: "always" }))];
  }

  #addPart(
    fields: JsonObject,
    { owner, values, custom }: Part,
    object: JavaObject,
    hasReader: boolean,
    goesToReader: boolean,
  ): void {
    const keys = this.#bindings.keysOf(owner, object.type);
    for (let index = 0; index < values.length; index++) {
      const written = values[index] as JavaValue;
      // An exception with no cause names itself.
      const value = written === object && owner.name === "java.lang.Throwable" ? null : written;
      if (goesToReader) this.#offer(fields, keys[index] as string, value);
      else this.#assign(fields, keys[index] as string, value);
    }
    if (custom.length === 0 || hasReader) return;
    const name = shorten(owner.name);
    const key = `@data:${owner.name}`;
    fields[key] = this.#gap(`Custom writeObject or Externalizable data of ${name}`, this.#readerRemedy(owner), () => {
      this.#path.push(key);
      const contents = this.list(custom);
      this.#path.pop();
      return contents;
    });
  }

  #runReader(read: JavaReadFunction, owner: JavaClass, part: Part | undefined, fields: JsonObject): JsonObject {
    const data = new CustomData(part?.custom ?? []);
    for (const content of part?.custom ?? []) this.charge(content instanceof Block ? content.end - content.start : 1);
    const result = read(
      inputOver(data, this.#bindings.uidOf(owner), (value) => this.#member("@data", value)),
      fields,
    );
    if (data.hasMore()) throw new Error("its reader left data unread; read it, or call skipRest");
    if (result === undefined) throw new Error("its reader returned nothing");
    const value = toJsonValue(result);
    return isJsonObject(value) ? value : { [INHERITED_VALUE]: value };
  }

  #remedyFor(thrown: unknown, type: JavaClass): string | undefined {
    if (thrown instanceof NeverLoaded) {
      return this.#orDrop("Have the producer load it before sending, with Hibernate.initialize or a fetch join.");
    }
    return thrown instanceof Mismatch && LIBRARY_READERS.has(type.name) && !this.#bindings.handlingOf(type).readers
      ? this.#readerRemedy(type)
      : this.#dropRemedy();
  }

  #readerRemedy({ name }: JavaClass): string {
    return this.#orDrop(
      `Register a reader for ${shorten(name)}: javaReaders in the type's model.ts. \`upcaster decode --inspect\` shows the data.`,
    );
  }

  #orDrop(remedy: string): string {
    const drop = this.#dropRemedy();
    return drop ? `${remedy} Or do without the field: ${drop.replace("Add", "add")}` : remedy;
  }

  #dropRemedy(): string | undefined {
    const field = this.#path.findLastIndex((key) => typeof key === "string");
    const pattern = this.#path.slice(0, field + 1).map((key) => (typeof key === "number" ? "*" : key));
    return field < 0 ? undefined : `Add "${shorten(formatPointer(pattern))}" to java.drop in the type's type.json.`;
  }

  #gap(what: string, remedy: string | undefined, marker: () => JsonValue): JsonValue {
    if (this.#mode === "sketch") return null;
    const path = formatPointer(this.#path);
    this.charge(path.length + COPY_BYTES);
    if (this.#mode === "inspect") {
      this.#budget.takeObjects(1, path.length * CHAR_BYTES);
      return marker();
    }
    const message = `${what} has no JSON form; it is at ${shorten(path, 300) || "the top level"}`;
    throw new FaultError("UNDECODABLE", message, { path, found: what, expected: "data that JSON can hold", remedy });
  }
}
