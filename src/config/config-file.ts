import { randomUUID } from "node:crypto";
import { readFile } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import { isPair, isScalar, LineCounter, type Pair, parseDocument, visit } from "yaml";
import type { core, ZodType } from "zod";
import { messageOf } from "../base/fault.ts";
import { type Problem, SetupError } from "../base/problems.ts";
import { shorten } from "../core/json/stringify.ts";
import { decodeText } from "../core/messages/charset.ts";

/** A config as written, not yet checked. */
export interface ConfigDocument {
  file: string;
  baseDir: string;
  value: unknown;
  problems: readonly Problem[];
  /** Gives a part of `value` the number and boolean types that `shape` wants where variables supplied text. */
  fit(shape: ZodType, part: unknown): unknown;
}

/** `$${` is a literal `${`. */
const VARIABLE = /\$\$\{|\$\{([A-Za-z_]\w*)(?::-([^}\n]*))?\}/g;

/** What a copy from a web page has in place of a space, in the indentation or after a key's colon. */
const ODD_SPACE = /^[ -]*(?:[\w$][\w$.-]*:)?([\u00a0\u2000-\u200b\u202f\u3000])/;

export async function readConfigFile(file: string, env = process.env): Promise<ConfigDocument> {
  let text: string;
  try {
    text = decodeText(await readFile(file));
  } catch (error) {
    const isMissing = (error as NodeJS.ErrnoException).code === "ENOENT";
    throw new SetupError([{ file, message: isMissing ? "does not exist" : messageOf(error) }]);
  }

  // Variables are filled in after parsing, so that their values cannot break the YAML or show up in its errors.
  const variables: RegExpMatchArray[] = [];
  const slot = `v${randomUUID().slice(0, 8)}x`;
  const slotted = text
    .replace(/\r\n?/g, "\n")
    .replace(VARIABLE, (...match) => `${slot}${variables.push(match as RegExpMatchArray) - 1}x`);
  const lines = new LineCounter();
  const at = (offset = 0): string => `line ${lines.linePos(offset).line}`;
  const document = parseDocument(slotted, { lineCounter: lines, prettyErrors: false, merge: true });
  const spaces = oddSpaces(file, slotted);
  if (spaces.length > 0) throw new SetupError(spaces);
  if (document.errors.length > 0) {
    throw new SetupError(document.errors.map(({ pos, message }) => ({ file, at: at(pos[0]), message })));
  }

  const problems: Problem[] = [];
  const filledIn = new Set<string>();
  visit(document, {
    Scalar(_key, node, ancestors) {
      if (typeof node.value === "number" && ancestors.filter(isPair).slice(-2).some(holdsVersions))
        node.value = node.source;
      if (typeof node.value !== "string" || !node.value.includes(slot)) return;
      const filled = node.value.replace(new RegExp(`${slot}(\\d+)x`, "g"), (_slot, index) => {
        const [, name, fallback] = variables[Number(index)] as RegExpMatchArray;
        if (name === undefined) return "${";
        const value = fallback === undefined ? env[name] : env[name] || fallback;
        if (value === undefined) {
          problems.push({ file, at: at(node.range?.[0]), message: `the environment variable ${name} is not set` });
        }
        return value ?? "";
      });
      filledIn.add(filled);
      node.value = filled;
    },
  });
  const fit = (shape: ZodType, part: unknown): unknown => {
    for (const path of mistypedPaths(shape.safeParse(part).error?.issues ?? [])) retype(part, path, filledIn);
    return part;
  };
  try {
    return { file, baseDir: dirname(resolve(file)), value: document.toJS(), problems, fit };
  } catch (error) {
    throw new SetupError([{ file, message: messageOf(error) }]);
  }
}

/** A config given as an object, whose paths start at `baseDir`. */
export function configDocument(value: unknown, baseDir: string): ConfigDocument {
  return { file: "config", baseDir: resolve(baseDir), value, problems: [], fit: (_shape, part) => part };
}

/** One problem for the whole file, since such spaces seldom come alone. */
function oddSpaces(file: string, text: string): Problem[] {
  const found = text.split("\n").map((line) => ODD_SPACE.exec(line)?.[1]);
  const [first, ...others] = found.flatMap((space, index) => (space ? index + 1 : []));
  if (first === undefined) return [];
  const more = others.length > 0 ? `, also on line ${shorten(others.join(", "))}` : "";
  return [{ file, at: `line ${first}`, message: describeSpace(found[first - 1] as string) + more }];
}

function describeSpace(space: string): string {
  const code = space.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0");
  const name = space === "\u00a0" || space === "\u202f" ? "a no-break space" : "a special space";
  return `has ${name} (U+${code}), which YAML takes for text; replace it with an ordinary space`;
}

/** YAML would read the version 1.10 as the number 1.1. */
function holdsVersions({ key }: Pair): boolean {
  return isScalar(key) && (key.value === "version" || key.value === "versions");
}

function mistypedPaths(issues: readonly core.$ZodIssue[]): PropertyKey[][] {
  return issues.flatMap((issue) => {
    if (issue.code === "invalid_union")
      return mistypedPaths(issue.errors.flat()).map((path) => [...issue.path, ...path]);
    return issue.code === "invalid_type" || issue.code === "invalid_value" ? [issue.path] : [];
  });
}

function retype(root: unknown, path: readonly PropertyKey[], filledIn: ReadonlySet<string>): void {
  type Members = Record<PropertyKey, unknown> | undefined;
  const parent = path.slice(0, -1).reduce((value: Members, key) => value?.[key] as Members, root as Members);
  const key = path.at(-1);
  const text = key === undefined ? undefined : parent?.[key];
  if (!parent || key === undefined || typeof text !== "string" || !filledIn.has(text)) return;
  if (/^(?:true|false|-?(?:0|[1-9]\d*)(?:\.\d+)?)$/.test(text)) parent[key] = JSON.parse(text);
}
