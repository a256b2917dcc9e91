/** Names that the generated file uses itself, or that a class should not hide. */
const RESERVED = [
  ...[
    "Array",
    "BigInt",
    "Boolean",
    "BuiltBy",
    "Changes",
    "Date",
    "Decimal",
    "Error",
    "Function",
    "Infinity",
    "Inputs",
    "JSON",
  ],
  ...["Map", "NaN", "Number", "Object", "Objects", "Pick", "Promise", "Record", "Reflect", "Set", "String", "Symbol"],
];

/** Identifiers by the key of what they stand for. */
export type Names = ReadonlyMap<string, string>;

/** Hands out identifiers, each once. */
export class Identifiers {
  readonly given = new Map<string, string>();
  /** Those that are not what was wanted. */
  readonly displaced = new Map<string, string>();
  readonly #kept: Names;
  readonly #taken: Set<string>;

  /** Each of `kept` goes to its own key, and to no other. */
  constructor(kept: Names) {
    this.#kept = kept;
    this.#taken = new Set([...RESERVED, ...kept.values()]);
  }

  claim(key: string, wanted: string): string {
    const name = this.#kept.get(key) ?? this.#free(wanted);
    this.#taken.add(name);
    this.given.set(key, name);
    if (name !== wanted) this.displaced.set(key, name);
    return name;
  }

  #free(wanted: string): string {
    let name = wanted;
    for (let count = 2; this.#taken.has(name); count++) name = `${wanted}_${count}`;
    return name;
  }
}
