import { parsePointer } from "../json/pointer.ts";
import type { RegisteredType } from "../registry/registry.ts";

type Keys = readonly string[];

/**
 * The fields that any type marks as sensitive. A path is covered when it ends in one of them or lies below such a path,
 * since a failed message may be of no known type, or hold the type inside an envelope or another type.
 */
export class SensitivePaths {
  readonly #patterns: Keys[];
  /** The last key of each, which is what a text that cannot be parsed is searched for. */
  readonly names: string[];

  constructor(types: readonly RegisteredType[]) {
    this.#patterns = types.flatMap(inEveryVersion);
    this.names = [...new Set(this.#patterns.flatMap((keys) => keys.findLast((key) => key !== "*") ?? []))];
  }

  get isEmpty(): boolean {
    return this.#patterns.length === 0;
  }

  endsAt(keys: Keys): boolean {
    return this.#patterns.some(
      (pattern) => pattern.length <= keys.length && startsWith(keys.slice(-pattern.length), pattern),
    );
  }

  covers(pointer: string): boolean {
    const keys = parsePointer(pointer);
    return keys.some((_key, index) => this.endsAt(keys.slice(0, index + 1)));
  }
}

function startsWith(keys: Keys, start: Keys): boolean {
  return start.length <= keys.length && start.every((key, index) => key === "*" || key === keys[index]);
}

/** Follows the marked fields through the type's renames and moves, in both directions. */
function inEveryVersion({ settings, versions }: RegisteredType): Keys[] {
  const found = new Map((settings.sensitive ?? []).map(parsePointer).map((keys) => [JSON.stringify(keys), keys]));
  if (found.size === 0) return [];
  const moves = versions
    .flatMap(({ migration }) => migration?.up ?? [])
    .flatMap(({ operation: { op, path, from, to } }): [Keys, Keys][] => {
      if (op === "move") return [[parsePointer(String(from)), parsePointer(String(to))]];
      const old = parsePointer(String(path));
      return op === "rename" ? [[old, [...old.slice(0, -1), String(to)]]] : [];
    });
  const backward = moves.toReversed().map(([from, to]): [Keys, Keys] => [to, from]);
  for (const [from, to] of [...moves, ...backward]) {
    for (const keys of [...found.values()]) {
      // Either the field moves with its parent, or a part moves out of it.
      const moved = startsWith(keys, from) ? [...to, ...keys.slice(from.length)] : startsWith(from, keys) && [...to];
      if (moved && moved.length > 0) found.set(JSON.stringify(moved), moved);
    }
  }
  return [...found.values()];
}
