import { stringifyJson } from "../core/json/stringify.ts";
import { isJsonObject, type JsonValue } from "../core/json/value.ts";

const WIDTH = 120;

/** The text of a JSON file that people will edit: whatever fits on one line stays on one. */
export function jsonFileText(value: JsonValue): string {
  return `${layOut(value, "", WIDTH)}\n`;
}

function layOut(value: JsonValue, indent: string, taken: number): string {
  const line = oneLine(value);
  const members = membersOf(value);
  if (members.length === 0 || taken + line.length < WIDTH) return line;
  const inner = `${indent}  `;
  const lines = members.map(([label, member]) => inner + label + layOut(member, inner, inner.length + label.length));
  return `${line.charAt(0)}\n${lines.join(",\n")}\n${indent}${line.at(-1)}`;
}

function oneLine(value: JsonValue): string {
  const members = membersOf(value).map(([label, member]) => label + oneLine(member));
  if (members.length === 0) return stringifyJson(value);
  return Array.isArray(value) ? `[${members.join(", ")}]` : `{ ${members.join(", ")} }`;
}

function membersOf(value: JsonValue): [label: string, member: JsonValue][] {
  if (Array.isArray(value)) return value.map((item) => ["", item]);
  return isJsonObject(value) ? Object.entries(value).map(([key, member]) => [`${JSON.stringify(key)}: `, member]) : [];
}
