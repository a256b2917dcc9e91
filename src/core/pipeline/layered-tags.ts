import { replacedAt } from "../json/members.ts";
import { formatPointer, parsePointer } from "../json/pointer.ts";
import { cloneJson, isJsonNumber } from "../json/value.ts";
import type { RegisteredType, TypeVersion } from "../registry/registry.ts";
import { NameField } from "./name-field.ts";
import type { NameReader } from "./name-reader.ts";
import type { Level, Peeled, Place, Statement } from "./peeled.ts";
import type { TagOptions } from "./tag-options.ts";
import { VersionField } from "./version-field.ts";

/** Where the name and the version stand in one message, and how to keep them true. */
export interface BodyTags {
  versionField: VersionField | undefined;
  nameField: Pick<NameField, "rewrite" | "retype" | "paths"> | undefined;
  /** Those that are outside the payload. */
  statements: Statement[];
  /** Reads the version when it is stated outside the payload. Throws a FaultError. */
  outerVersion?(): TypeVersion | undefined;
}

/** `tag.typePath` and `tag.versionPath` for messages in layers, where they may point into an envelope or into the payload. */
export class LayeredTags {
  readonly #names: NameReader;
  readonly #typeKeys: readonly string[] | undefined;
  readonly #versionKeys: readonly string[] | undefined;
  readonly #nameFields = new Map<string, NameField>();
  readonly #versionFields = new Map<string, VersionField>();

  constructor(names: NameReader, { typePath, versionPath }: TagOptions) {
    this.#names = names;
    this.#typeKeys = typePath === undefined ? undefined : parsePointer(typePath);
    this.#versionKeys = versionPath === undefined ? undefined : parsePointer(versionPath);
  }

  name(peeled: Peeled): string | undefined {
    const value = this.#typeKeys && peeled.find(this.#typeKeys, peeled.levels.length - 1)?.value;
    return (typeof value === "string" && value !== "") || isJsonNumber(value) ? String(value) : undefined;
  }

  /** For the payload at `depth`. */
  at(peeled: Peeled, depth: number, type: RegisteredType): BodyTags {
    const named = this.#typeKeys && peeled.find(this.#typeKeys, depth);
    // A known envelope's own `version` is never the payload's.
    const versioned =
      this.#versionKeys && peeled.find(this.#versionKeys, depth, ({ wrap }) => wrap?.isPointer === true, type.versions);
    const namePaths = [
      ...(named?.depth === depth ? [formatPointer(named.keys)] : []),
      ...((peeled.levels[depth] as Level).wrap?.layer.namePaths ?? []),
    ];
    const nameFields = namePaths.map((path) =>
      remembered(this.#nameFields, path, () => new NameField(path, this.#names)).in(
        (peeled.levels[depth] as Level).payload,
      ),
    );
    const tags: BodyTags = {
      versionField: undefined,
      nameField: {
        paths: nameFields.flatMap(({ paths }) => paths),
        rewrite(data, target) {
          for (const field of nameFields) field.rewrite(data, target);
        },
        retype(data, target) {
          for (const field of nameFields) field.retype(data, target);
        },
      },
      statements: named && named.depth < depth ? [nameStatement(named)] : [],
    };
    if (!versioned) return tags;
    const pointer = formatPointer(versioned.keys);
    const field = remembered(this.#versionFields, pointer, () => new VersionField(pointer));
    if (versioned.depth === depth) return { ...tags, versionField: field };
    tags.statements.push({
      ...versioned,
      restate(body, { target }) {
        const copy = cloneJson(body);
        field.rewrite(copy, target);
        return copy;
      },
    });
    const { payload } = peeled.levels[versioned.depth] as Level;
    return { ...tags, outerVersion: () => field.read(payload, type) };
  }
}

function nameStatement(place: Place): Statement {
  return {
    ...place,
    restate: (body, { rename }) =>
      replacedAt(body, place.keys, (name) => (typeof name === "string" ? rename(name) : name)),
  };
}

function remembered<T>(known: Map<string, T>, key: string, make: () => T): T {
  if (!known.has(key)) known.set(key, make());
  return known.get(key) as T;
}
