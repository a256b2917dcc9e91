import { FaultError } from "../../base/fault.ts";
import type { Payload } from "../codecs/codec.ts";
import { keysIn, type Markup, markupOf } from "../codecs/markup.ts";
import { formatPointer, parsePointer, valueAt } from "../json/pointer.ts";
import { type JsonObject, type JsonValue, setOwn } from "../json/value.ts";
import { type TypeVersion, versionedName } from "../registry/registry.ts";
import { fitsAt } from "../schemas/navigate.ts";
import type { NameReader } from "./name-reader.ts";
import { Renamer } from "./renamer.ts";

/** The place in a payload where the producer writes the type's name, which may state the version too. */
export class NameField {
  readonly #keys: readonly string[];
  readonly #names: NameReader;
  readonly #renamer: Renamer;
  /** Set for one payload in XML. */
  readonly #markup: Markup | undefined;

  constructor(pointer: string, names: NameReader, markup?: Markup, renamer = new Renamer(names)) {
    this.#keys = parsePointer(pointer);
    this.#names = names;
    this.#renamer = renamer;
    this.#markup = markup;
  }

  /** The field as that payload spells it. */
  in(content: Pick<Payload, "data" | "readAs">): NameField {
    const markup = markupOf(content);
    return markup ? new NameField(formatPointer(this.#keys), this.#names, markup, this.#renamer) : this;
  }

  get paths(): (readonly string[])[] {
    return [this.#keys];
  }

  /** Makes it state `target`, in its own spelling if a name is known for that. A schema that forbids the new name has the last word. */
  rewrite(data: JsonValue, target: TypeVersion): void {
    const old = valueAt(data, this.#keysIn(data, target));
    const name = typeof old === "string" ? this.#renamed(old, target) : undefined;
    if (name !== undefined && name !== old) this.#write(data, name, target);
  }

  /** For the data of a new message, which may hold the name of the one that it was made from. */
  retype(data: JsonValue, target: TypeVersion): void {
    const old = valueAt(data, this.#keysIn(data, target));
    const stated = typeof old === "string" ? this.#names.read(old) : undefined;
    if (!stated || stated.type === target.type) this.rewrite(data, target);
    else this.#write(data, stated.version === undefined ? target.type.name : versionedName(target), target);
  }

  #write(data: JsonValue, name: string, target: TypeVersion): void {
    const keys = this.#keysIn(data, target);
    if (fitsAt(target.schema, keys, name))
      setOwn(valueAt(data, keys.slice(0, -1)) as JsonObject, keys.at(-1) as string, name);
  }

  #keysIn(data: JsonValue, target: TypeVersion): readonly string[] {
    return this.#markup ? keysIn(data, this.#keys, this.#markup, target) : this.#keys;
  }

  #renamed(name: string, target: TypeVersion): string {
    const plain = versionedName(target);
    try {
      return this.#renamer.rename(name, (stated) => (stated.type === target.type ? target : undefined), plain);
    } catch (thrown) {
      if (thrown instanceof FaultError) return plain;
      throw thrown;
    }
  }
}
