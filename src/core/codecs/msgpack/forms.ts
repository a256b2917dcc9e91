/** What JSON data does not tell apart: the first three are all strings there, and the others all numbers. */
export type Kind = "text" | "bin" | "timestamp" | "integer" | "float32" | "float64";

/** One value of a body as it was sent. */
export class Form {
  kind: Kind | undefined = undefined;
  /** The content of a bin, in base64. */
  bin: string | undefined = undefined;
  /** Of a map or an array, in the order of the body. */
  members: Map<string, Form> | undefined = undefined;
  /** Whether it stands under an integer in a map. */
  hasIntegerKey = false;
  /** Whether it is a map with no keys but integers. */
  isIntegerMap = false;

  at(keys: readonly string[]): Form | undefined {
    return keys.reduce<Form | undefined>((outer, key) => outer?.members?.get(key), this);
  }
}
