import { getOwn, isJsonObject, type JsonObject, type JsonValue } from "../../core/json/value.ts";
import { parseDocument } from "../../core/loading/document.ts";
import type { RegistryFiles } from "../../core/loading/files.ts";
import { jsonFileText } from "../json-text.ts";

/** The type.json files of a registry, and what an import adds to them. */
export class TypeFiles {
  readonly #present: RegistryFiles;
  readonly #changed = new Map<string, JsonObject>();

  constructor(present: RegistryFiles) {
    this.#present = present;
  }

  /** The new text of each that has changed, by its path. */
  get texts(): RegistryFiles {
    return Object.fromEntries(
      Array.from(this.#changed, ([folder, each]) => [`${folder}/type.json`, jsonFileText(each)]),
    );
  }

  get(folder: string): JsonValue | undefined {
    const file = `${folder}/type.json`;
    return this.#changed.get(folder) ?? parseDocument(file, getOwn(this.#present, file) ?? "{}", []);
  }

  /** Puts `value` at `keys`, and keeps everything else. */
  set(folder: string, keys: readonly string[], value: JsonValue): void {
    this.#changed.set(folder, withValue(this.get(folder), keys, value) as JsonObject);
  }
}

function withValue(outer: JsonValue | undefined, [key, ...deeper]: readonly string[], value: JsonValue): JsonValue {
  const object = isJsonObject(outer) ? outer : {};
  return key === undefined ? value : { ...object, [key]: withValue(getOwn(object, key), deeper, value) };
}
