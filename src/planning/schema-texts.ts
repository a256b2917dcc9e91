import { deflateRawSync, inflateRawSync } from "node:zlib";
import type { RegistryFiles } from "../core/loading/files.ts";
import type { RegisteredType, TypeVersion } from "../core/registry/registry.ts";

const TYPES_PER_PACK = 64;

/** A registry's schemas as they were written. Only people read them, so they are kept compressed. */
export class SchemaTexts {
  readonly #types: readonly RegisteredType[];
  readonly #packs: Buffer[] = [];

  constructor(types: readonly RegisteredType[], files: RegistryFiles) {
    this.#types = types;
    const textOf = ({ schema }: TypeVersion): string | undefined => files[schema.file];
    for (let start = 0; start < types.length; start += TYPES_PER_PACK) {
      const texts = types.slice(start, start + TYPES_PER_PACK).map(({ versions }) => versions.map(textOf));
      this.#packs.push(deflateRawSync(JSON.stringify(texts), { level: 1 }));
    }
  }

  /** One for each version of the type. Null where no file holds it. */
  of({ folder }: RegisteredType): (string | null)[] {
    const position = this.#types.findIndex((type) => type.folder === folder);
    const pack = this.#packs[Math.floor(position / TYPES_PER_PACK)] as Buffer;
    return JSON.parse(inflateRawSync(pack).toString())[position % TYPES_PER_PACK];
  }
}
