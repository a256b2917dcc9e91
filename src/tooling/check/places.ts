import { readFileSync } from "node:fs";
import { isAbsolute, relative, resolve, sep } from "node:path";
import { type Document, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument } from "yaml";
import { parsePointer } from "../../core/json/pointer.ts";
import { decodeText } from "../../core/messages/charset.ts";
import { findVersion, type Registry } from "../../core/registry/registry.ts";
import type { SchemaNode } from "../../core/schemas/schema-node.ts";
import { elementNodes, inPlaceNodes, memberNodes } from "../instances/demands.ts";
import { exists } from "../write-file.ts";
import type { CheckFinding } from "./findings.ts";

export interface Place {
  /** From the root of the repository, with forward slashes. */
  file: string;
  line?: number;
}

/** A file of the registry, and a line or the keys of a value in it. */
interface Spot {
  file: string;
  at?: number | readonly string[];
}

/** Finds the file and line that each finding is about. */
export class Places {
  readonly #dir: string;
  readonly #root: string;
  readonly #registry: Registry | undefined;
  readonly #parsed = new Map<string, { document: Document; lines: LineCounter }>();

  /** `dir` is the registry's folder. There is no `registry` when it does not load. */
  constructor(dir: string, root: string, registry?: Registry) {
    this.#dir = dir;
    this.#root = root;
    this.#registry = registry;
  }

  of(finding: CheckFinding): Place | undefined {
    const spot = this.#spotsOf(finding).find(({ file }) => exists(resolve(this.#dir, file)));
    if (!spot) return undefined;
    const path = resolve(this.#dir, spot.file);
    const fromRoot = relative(this.#root, path);
    const file = (fromRoot.startsWith(`..${sep}`) || isAbsolute(fromRoot) ? path : fromRoot).replaceAll(sep, "/");
    return { file, line: typeof spot.at === "object" ? this.#lineOf(path, spot.at) : spot.at };
  }

  /** The most telling first. */
  #spotsOf({ kind, type: name, version, file, message, error }: CheckFinding): Spot[] {
    const type = name === undefined ? undefined : this.#registry?.find(name)?.type;
    const source = type && version !== undefined ? findVersion(type, version) : undefined;
    const spots: Spot[] = [];
    for (const { migrationFile } of type?.versions ?? []) {
      const [, rest] = migrationFile ? message.split(`${migrationFile}, `) : [];
      if (migrationFile && rest) spots.push({ file: migrationFile, at: positionIn(rest) });
    }
    if (file !== undefined) spots.push({ file, at: kind === "left-behind" ? undefined : positionIn(message) });
    const schema = ((error?.code === "INVALID" || kind === "left-behind") && source) || type?.newest;
    if (!schema) return spots;
    const path = error?.path ?? (kind === "left-behind" ? /^(\/.*) is still there/s.exec(message)?.[1] : undefined);
    const node = nodeAt(schema.schema, parsePointer(path ?? ""));
    return [...spots, { file: node.file, at: parsePointer(node.pointer) }];
  }

  /** YAML's parser reads JSON too, and knows where each value stands. */
  #lineOf(path: string, keys: readonly string[]): number | undefined {
    if (!/\.(?:json|ya?ml)$/i.test(path)) return undefined;
    let parsed = this.#parsed.get(path);
    if (!parsed) {
      const lines = new LineCounter();
      const text = textOf(path).replace(/\r\n?/g, "\n").replaceAll("\t", " ");
      parsed = { document: parseDocument(text, { lineCounter: lines, prettyErrors: false, uniqueKeys: false }), lines };
      this.#parsed.set(path, parsed);
    }
    let [node, start]: unknown[] = [parsed.document.contents];
    for (const key of keys) {
      const pair = isMap(node) ? node.items.find((each) => isScalar(each.key) && each.key.source === key) : undefined;
      node = isSeq(node) ? node.items[Number(key)] : pair?.value;
      start = pair?.key ?? node ?? start;
    }
    return isNode(start) && start.range ? parsed.lines.linePos(start.range[0]).line : undefined;
  }
}

/** What a problem's text starts with: `step 2`, `line 7` or a pointer. */
function positionIn(message: string): Spot["at"] {
  const [, step, line, pointer] = /^(?:step (\d+)|line (\d+)|(\/.*?): )/.exec(message) ?? [];
  if (step) return [String(Number(step) - 1)];
  return line ? Number(line) : pointer === undefined ? undefined : parsePointer(pointer);
}

/** The schema of the value at `keys`, or of the nearest one around it that has any. */
function nodeAt(root: SchemaNode, keys: readonly string[]): SchemaNode {
  let nodes = [root];
  for (const key of keys) {
    const around = nodes.flatMap(inPlaceNodes);
    const items = /^(?:\d+|\*)$/.test(key) ? elementNodes(around, Number(key) || 0) : [];
    const inner = [...items, ...memberNodes(around, key)].filter(({ file }) => file !== "");
    if (inner.length === 0) break;
    nodes = inner;
  }
  return nodes[0] as SchemaNode;
}

/** A file that cannot be read has no lines to point at. */
function textOf(path: string): string {
  try {
    return decodeText(readFileSync(path));
  } catch {
    return "";
  }
}
