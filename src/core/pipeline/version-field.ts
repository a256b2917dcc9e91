import { FaultError } from "../../base/fault.ts";
import { parsePointer, valueAt } from "../json/pointer.ts";
import { stringifyJson } from "../json/stringify.ts";
import { type JsonObject, type JsonValue, setOwn } from "../json/value.ts";
import { getVersion, listVersions, type RegisteredType, type TypeVersion } from "../registry/registry.ts";
import { fitsAt } from "../schemas/navigate.ts";

type Style = "number" | "text" | "v" | "V";

/** The place in a body where the producer writes the version. */
export class VersionField {
  readonly #pointer: string;
  readonly keys: readonly string[];
  readonly #parentKeys: readonly string[];
  /** For each version, by the style of the old value. */
  readonly #spellings = new WeakMap<TypeVersion, Partial<Record<Style, JsonValue>>>();

  constructor(pointer: string) {
    this.#pointer = pointer;
    this.keys = parsePointer(pointer);
    this.#parentKeys = this.keys.slice(0, -1);
  }

  /** Undefined when the field is absent or null. Throws a FaultError when it names no single version. */
  read(data: JsonValue, type: RegisteredType): TypeVersion | undefined {
    const value = valueAt(data, this.keys);
    if (value === undefined || value === null) return undefined;
    const alike = typeof value === "number" ? type.versions.filter(({ version }) => Number(version) === value) : [];
    if (alike.length > 1) {
      throw new FaultError(
        "AMBIGUOUS_VERSION",
        `The number ${value} could be any of the versions ${listVersions(alike)}`,
        {
          type: type.name,
          path: this.#pointer,
          remedy: "Have the version sent as a string, or set tag.version.",
        },
      );
    }
    return alike[0] ?? getVersion(type, typeof value === "string" ? value : stringifyJson(value));
  }

  /** Writes `target` in the spelling that its schema asks for, and otherwise in the one the field had. */
  rewrite(data: JsonValue, target: TypeVersion): void {
    const old = valueAt(data, this.keys);
    if (old === undefined || old === null) return;
    const initial = typeof old === "string" ? old.charAt(0) : "";
    const style = typeof old === "number" ? "number" : initial === "v" || initial === "V" ? initial : "text";
    let spellings = this.#spellings.get(target);
    if (!spellings) {
      spellings = {};
      this.#spellings.set(target, spellings);
    }
    spellings[style] ??= this.#spell(target, style);
    setOwn(valueAt(data, this.#parentKeys) as JsonObject, this.keys.at(-1) as string, spellings[style]);
  }

  #spell(target: TypeVersion, style: Style): JsonValue {
    const { version } = target;
    const asNumber = String(Number(version)) === version ? [Number(version)] : [];
    const spellings =
      style === "number"
        ? [...asNumber, version]
        : [...(style === "text" ? [] : [style + version]), version, ...asNumber];
    return spellings.find((each) => fitsAt(target.schema, this.keys, each)) ?? (spellings[0] as JsonValue);
  }
}
