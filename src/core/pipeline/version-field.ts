import { FaultError } from "../../base/fault.ts";
import type { Payload } from "../codecs/codec.ts";
import { keysIn, type Markup, markupOf, sentValueAt } from "../codecs/markup.ts";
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
  /** Set for one payload in XML. */
  readonly #markup: Markup | undefined;
  /** For each version, by the style of the old value. */
  readonly #spellings = new WeakMap<TypeVersion, Partial<Record<Style, JsonValue>>>();

  constructor(pointer: string, markup?: Markup) {
    this.#pointer = pointer;
    this.keys = parsePointer(pointer);
    this.#parentKeys = this.keys.slice(0, -1);
    this.#markup = markup;
  }

  /** The field as that payload spells it. */
  in(content: Pick<Payload, "data" | "readAs">): VersionField {
    const markup = markupOf(content);
    return markup ? new VersionField(this.#pointer, markup) : this;
  }

  /** Undefined when the field is absent or null. Throws a FaultError when it names no single version. */
  read(content: Pick<Payload, "data" | "readAs">, type: RegisteredType): TypeVersion | undefined {
    const value = sentValueAt(content, this.keys, type.versions);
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
    const keys = this.#markup ? keysIn(data, this.keys, this.#markup, target) : this.keys;
    const old = valueAt(data, keys);
    if (old === undefined || old === null) return;
    const initial = typeof old === "string" ? old.charAt(0) : "";
    const style = typeof old === "number" ? "number" : initial === "v" || initial === "V" ? initial : "text";
    let spellings = this.#spellings.get(target);
    if (!spellings) {
      spellings = {};
      this.#spellings.set(target, spellings);
    }
    spellings[style] ??= this.#spell(target, style, keys);
    setOwn(
      valueAt(data, keys === this.keys ? this.#parentKeys : keys.slice(0, -1)) as JsonObject,
      keys.at(-1) as string,
      spellings[style],
    );
  }

  #spell(target: TypeVersion, style: Style, keys: readonly string[]): JsonValue {
    const { version } = target;
    const asNumber = String(Number(version)) === version ? [Number(version)] : [];
    const spellings =
      style === "number"
        ? [...asNumber, version]
        : [...(style === "text" ? [] : [style + version]), version, ...asNumber];
    return spellings.find((each) => fitsAt(target.schema, keys, each)) ?? (spellings[0] as JsonValue);
  }
}
