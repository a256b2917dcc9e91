import { FaultError } from "../../base/fault.ts";
import { parsePointer, valueAt } from "../json/pointer.ts";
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

  constructor(pointer: string, names: NameReader) {
    this.#keys = parsePointer(pointer);
    this.#names = names;
    this.#renamer = new Renamer(names);
  }

  get paths(): (readonly string[])[] {
    return [this.#keys];
  }

  /** Makes it state `target`, in its own spelling if a name is known for that. A schema that forbids the new name has the last word. */
  rewrite(data: JsonValue, target: TypeVersion): void {
    const old = valueAt(data, this.#keys);
    const name = typeof old === "string" ? this.#renamed(old, target) : undefined;
    if (name !== undefined && name !== old) this.#write(data, name, target);
  }

  /** For the data of a new message, which may hold the name of the one that it was made from. */
  retype(data: JsonValue, target: TypeVersion): void {
    const old = valueAt(data, this.#keys);
    const stated = typeof old === "string" ? this.#names.read(old) : undefined;
    if (!stated || stated.type === target.type) this.rewrite(data, target);
    else this.#write(data, stated.version === undefined ? target.type.name : versionedName(target), target);
  }

  #write(data: JsonValue, name: string, target: TypeVersion): void {
    if (fitsAt(target.schema, this.#keys, name))
      setOwn(valueAt(data, this.#keys.slice(0, -1)) as JsonObject, this.#keys.at(-1) as string, name);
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
