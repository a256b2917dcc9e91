import type { Problem } from "../../base/problems.ts";
import type { JsonType } from "../../core/schemas/navigate.ts";
import type { SchemaNode } from "../../core/schemas/schema-node.ts";

/** Keeps track of the parts of a schema that the generator could not cover. */
export class Gaps {
  /** For each node, whether a value was made for each type that was tried. */
  readonly #outcomes = new Map<SchemaNode, Map<JsonType, boolean>>();
  readonly #cut = new Map<SchemaNode, string>();

  tried(nodes: readonly SchemaNode[], kind: JsonType): void {
    for (const node of nodes) {
      const outcomes = this.#outcomes.get(node) ?? new Map<JsonType, boolean>();
      this.#outcomes.set(node, outcomes.set(kind, outcomes.get(kind) ?? false));
    }
  }

  met(nodes: readonly SchemaNode[], kind: JsonType): void {
    for (const node of nodes) this.#outcomes.get(node)?.set(kind, true);
  }

  cutShort([node]: readonly SchemaNode[], reason: string): void {
    if (node) this.#cut.set(node, reason);
  }

  /** Of places that stand inside one another, only the innermost, which is the cause. */
  list(): Problem[] {
    const reasons = new Map(this.#cut);
    for (const [node, outcomes] of this.#outcomes) {
      const isMissed = (type: JsonType): boolean =>
        outcomes.get(type) === false && !(type === "number" && outcomes.get("integer"));
      const missed = ([node.keywords.type ?? []].flat() as JsonType[]).filter(isMissed);
      if (missed.length === 0 && [...outcomes.values()].includes(true)) continue;
      const { pattern } = node.keywords;
      const wanted = typeof pattern === "string" ? `it, with the pattern ${pattern}` : "it";
      reasons.set(node, `no ${missed.join(" or ") || "value"} could be generated that fits ${wanted}`);
    }
    const places = [...reasons.keys()].filter(({ file }) => file !== "");
    return places
      .filter(
        (outer) => !places.some(({ file, pointer }) => file === outer.file && pointer.startsWith(`${outer.pointer}/`)),
      )
      .map((node) => ({ file: node.file, at: node.pointer, message: reasons.get(node) as string }));
  }
}
