import { parsePointer, valueAt } from "../json/pointer.ts";
import { stringifyJson } from "../json/stringify.ts";
import type { JsonValue } from "../json/value.ts";
import type { KeyOptions } from "./key-options.ts";
import { headerText, type Message } from "./message.ts";

/** Counts before the content, in a format whose content depends on how far it could be read. */
export type KeyLookup = (keys: readonly string[]) => JsonValue | undefined;

/**
 * `content` is the body as sent, when it has been decoded. Undefined when the message has no key.
 * The number 7 and the text "7" are one key, since versions may differ so.
 */
export type KeyFinder = (message: Message, content: JsonValue | undefined, lookUp?: KeyLookup) => string | undefined;

export function keyFinder(options: KeyOptions): KeyFinder {
  if ("header" in options) return ({ headers }) => headerText(headers, options.header);
  if ("property" in options && options.property === "recordKey") return ({ properties }) => properties.recordKey;
  if ("property" in options) return ({ properties }) => properties[options.property] || undefined;
  // An editor and a producer may write the same letter in different forms of Unicode.
  const pointers = [options.path].flat().flatMap((path) => [path, path.normalize(), path.normalize("NFD")]);
  const paths = [...new Set(pointers)].map(parsePointer);
  return (_message, content, lookUp) => {
    const value = paths
      .map((keys) => lookUp?.(keys) ?? valueAt(content, keys))
      .find((each) => each !== undefined && each !== null);
    return value === undefined || typeof value === "string" ? value : stringifyJson(value);
  };
}
