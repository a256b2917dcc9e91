import { messageOf } from "../../base/fault.ts";
import type { Problem } from "../../base/problems.ts";
import { parseJson } from "../json/parse.ts";
import type { JsonValue } from "../json/value.ts";
import { parseYaml, YamlError } from "./yaml.ts";

export function isYaml(file: string): boolean {
  return /\.ya?ml$/i.test(file);
}

/** Reads JSON or YAML, as the file's name says. Adds to `problems` and returns undefined when it is neither. */
export function parseDocument(file: string, text: string, problems: Problem[]): JsonValue | undefined {
  try {
    return isYaml(file) ? parseYaml(text) : parseJson(text);
  } catch (error) {
    const message = messageOf(error);
    const position = /at position (\d+)/.exec(message)?.[1];
    const line =
      error instanceof YamlError ? error.line : position && text.slice(0, Number(position)).split("\n").length;
    problems.push({ file, at: line ? `line ${line}` : undefined, message });
    return undefined;
  }
}
