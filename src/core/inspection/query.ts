import { exactNumber } from "../json/decimal.ts";
import { POINTER_SYNTAX, parsePointer } from "../json/pointer.ts";

/** What a person searches for. */
export interface Query {
  /** In lower case. */
  text: string;
  /** Set when it has the form `name=value` or `/pointer=value`. */
  field?: FieldQuery;
  /** The whole values that it may mean, in lower case. Whatever matches it holds one of them. */
  values: string[];
}

export interface FieldQuery {
  /** A name in lower case, or the keys of a JSON Pointer, where `*` is any key. */
  place: string | string[];
  value: string;
  /** The value as a number is printed, if it is one. */
  number?: string;
}

const FIELD = /^(\/[^=]*?|[\p{L}_$@][\p{L}\p{N}_$@.:-]*)\s*=\s*(?:"(.+)"|([^=\s].*))$/su;
/** With zeros in front, it is an id and no number. */
const NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?$/;

export function parseQuery(search: string): Query {
  const text = search.toLowerCase();
  const [, name, quoted, bare] = FIELD.exec(search) ?? [];
  const value = quoted ?? bare;
  if (name === undefined || value === undefined || (name.startsWith("/") && !POINTER_SYNTAX.test(name)))
    return { text, values: [text] };
  const place = name.startsWith("/") ? parsePointer(name) : name.toLowerCase();
  const number = NUMBER.test(value) ? String(exactNumber(value)) : undefined;
  const values = [...new Set([value, number ?? value, search].map((each) => each.toLowerCase()))];
  return { text, field: { place, value, number }, values };
}
