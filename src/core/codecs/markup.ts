import { valueAt } from "../json/pointer.ts";
import type { JsonValue } from "../json/value.ts";
import type { TypeVersion } from "../registry/registry.ts";
import type { Payload } from "./codec.ts";

type Keys = readonly string[];
type Content = Pick<Payload, "data" | "readAs">;

/** A payload in XML, where a field's key and type depend on the schema, for pointers that are followed before that is known. */
export interface Markup {
  /** The plain value that the pointer means, by the newest of the versions that declares it, or else as text. */
  valueAt(keys: Keys, versions: readonly TypeVersion[]): JsonValue | undefined;
  /** The keys that it has in what those versions read. */
  spellings(keys: Keys, versions: readonly TypeVersion[]): Keys[];
  /** With no schema, and no type guessed. Throws a FaultError. */
  asText(): JsonValue;
  /** The element there as a payload. Undefined when there is none, or it holds only text. */
  readerAt(keys: Keys): Payload["readAs"];
  /** What `readAs` gives, for use after the message has been read. */
  readAgain(version: TypeVersion): JsonValue;
}

/** By `readAs`, which goes wherever the payload does. */
const markups = new WeakMap<object, Markup>();

export function withMarkup<Read extends object>(readAs: Read, markup: Markup): Read {
  markups.set(readAs, markup);
  return readAs;
}

export function markupOf(content: Content | undefined): Markup | undefined {
  return content?.readAs && markups.get(content.readAs);
}

export function sentValueAt(
  content: Content,
  keys: Keys,
  versions: readonly TypeVersion[] = [],
): JsonValue | undefined {
  return markupOf(content)?.valueAt(keys, versions) ?? valueAt(content.data, keys);
}

/** The key, and then the others that an attribute of its name can have. */
export function keySpellings(key: string): string[] {
  const name = key.replace(/^@@?/, "");
  return [...new Set([key, `@${name}`, `@@${name}`, name])];
}

/** The keys at which `data`, read from the markup and on its way to `target`, has the plain value that the pointer means. */
export function keysIn(data: JsonValue, keys: Keys, markup: Markup, target?: TypeVersion): Keys {
  const spellings = markup.spellings(keys, target?.type.versions ?? []);
  return [...spellings, keys].find((each) => /^(?:string|number)$/.test(typeof valueAt(data, each))) ?? keys;
}
