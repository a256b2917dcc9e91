import { isJsonObject, type JsonValue } from "../json/value.ts";

/** Where the JSON value at `start` ends, within other text. One that is cut short ends with the text. */
export function endOfValue(text: string, start: number): number {
  if (text[start] === '"') return endOfString(text, start);
  let at = start + 1;
  if (text[start] !== "[" && text[start] !== "{") {
    while (at < text.length && !/[\s;)]/.test(text.charAt(at))) at++;
    return at;
  }
  for (let depth = 1; at < text.length && depth > 0; ) {
    const char = text[at];
    if (char === "[" || char === "{") depth++;
    else if (char === "]" || char === "}") depth--;
    at = char === '"' ? endOfString(text, at) : at + 1;
  }
  return at;
}

/** Whether `data`, which was read from `text`, has all its members. Of a repeated key, only the last is kept. */
export function hasEveryMember(data: JsonValue, text: string): boolean {
  let missing = 0;
  for (let at = 0; at < text.length; at = text[at] === '"' ? endOfString(text, at) : at + 1)
    if (text[at] === ":") missing++;
  for (const left = [data]; left.length > 0 && missing >= 0; ) {
    const value = left.pop();
    const members = Array.isArray(value) ? value : isJsonObject(value) ? Object.values(value) : [];
    if (members !== value) missing -= members.length;
    for (const member of members) if (typeof member === "object") left.push(member);
  }
  return missing === 0;
}

function endOfString(text: string, opening: number): number {
  for (let at = opening + 1; at < text.length; at += text[at] === "\\" ? 2 : 1) if (text[at] === '"') return at + 1;
  return text.length;
}
