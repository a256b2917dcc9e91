import { formatPointer } from "../json/pointer.ts";
import { shorten, stringifyJson } from "../json/stringify.ts";
import { isJsonObject, type JsonObject, type JsonValue } from "../json/value.ts";
import type { Excerpt } from "./inspection.ts";

const MOST_LINES = 2000;
const MOST_CHARACTERS = 100_000;
const LONGEST_VALUE = 2000;
const HEX_BYTES = 4096;

export function textExcerpt(text: string): Excerpt {
  return { text: shorten(text, MOST_CHARACTERS), isCut: text.length > MOST_CHARACTERS };
}

export function hexExcerpt(bytes: Buffer): Excerpt {
  const lines: string[] = [];
  for (let at = 0; at < Math.min(bytes.length, HEX_BYTES); at += 16) {
    const row = bytes.subarray(at, at + 16);
    const hex = row.toString("hex").replace(/../g, "$& ").padEnd(48);
    lines.push(`${at.toString(16).padStart(4, "0")}  ${hex} ${row.toString("latin1").replace(/[^ -~]/g, ".")}`);
  }
  return { text: lines.join("\n"), isCut: bytes.length > HEX_BYTES };
}

/** Indented JSON. Marks the field at `pointer`, also inside an envelope, or else the nearest parent that is there. */
export function jsonExcerpt(data: JsonValue, pointer = ""): Excerpt {
  const lines: string[] = [];
  const spans = new Map<string, [number, number]>();
  let isCut = false;
  let characters = 0;
  const add = (line: string): void => {
    characters += line.length;
    lines.push(line);
  };
  const write = (value: JsonValue, path: string, indent: string, label: string, comma: string): void => {
    const first = lines.length;
    const isArray = Array.isArray(value);
    const keys = isJsonObject(value) ? Object.keys(value) : [];
    const count = isArray ? value.length : keys.length;
    if (count === 0) {
      const text = stringifyJson(value);
      isCut ||= text.length > LONGEST_VALUE;
      add(indent + label + shorten(text, LONGEST_VALUE) + comma);
    } else {
      add(indent + label + (isArray ? "[" : "{"));
      for (let index = 0; index < count; index++) {
        if (lines.length >= MOST_LINES || characters >= MOST_CHARACTERS) {
          isCut = true;
          break;
        }
        const key = keys[index] ?? String(index);
        const member = (value as JsonObject)[key] as JsonValue;
        const name = isArray ? "" : `${shorten(JSON.stringify(key), LONGEST_VALUE)}: `;
        write(member, path + formatPointer([key]), `${indent}  `, name, index < count - 1 ? "," : "");
      }
      add(indent + (isArray ? "]" : "}") + comma);
    }
    spans.set(path, [first, lines.length - 1]);
  };
  write(data, "", "", "", "");

  let marked: Excerpt["marked"];
  for (let wanted = pointer; wanted !== "" && !marked; wanted = wanted.slice(0, Math.max(0, wanted.lastIndexOf("/")))) {
    marked = spans.get(wanted) ?? [...spans].find(([path]) => path.endsWith(wanted))?.[1];
  }
  return { text: lines.join("\n"), marked, isCut };
}
