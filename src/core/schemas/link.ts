import type { Problem } from "../../base/problems.ts";
import { applyDiscriminators } from "./discriminator.ts";
import type { Draft } from "./drafts.ts";
import { GraphBuilder } from "./graph.ts";
import { Report } from "./report.ts";
import { ResourceIndex, type SchemaDocument } from "./resources.ts";
import type { SchemaNode } from "./schema-node.ts";
import { Validator } from "./validator.ts";

export type { SchemaDocument };

export interface LinkOptions {
  /** The draft of a schema with no `$schema`; 07 unless given. */
  defaultDraft?: Draft;
  /** False makes `format` an annotation. */
  formats?: boolean;
}

export interface LinkedSchemas {
  /** One node for each document, by file. With problems they can be walked, but their verdicts mean nothing. */
  roots: Map<string, SchemaNode>;
  problems: Problem[];
  warnings: Problem[];
}

/** Reads schemas that may refer to each other, and finds all their faults. */
export function linkSchemas(documents: readonly SchemaDocument[], options: LinkOptions = {}): LinkedSchemas {
  const report = new Report();
  const index = new ResourceIndex(documents, options.defaultDraft ?? "07", report);
  const graph = new GraphBuilder(index, new Validator(options.formats ?? true), report);
  const roots = new Map(index.roots.map((root) => [root.file, graph.build(root)]));
  const cutAllLoops = (): void => {
    const finished = new Set<SchemaNode>();
    for (const node of graph.referrers) cutLoops(node, [], finished, report);
  };
  cutAllLoops();
  if (graph.discriminating.size > 0) {
    const { length } = report.problems;
    const versions = new Set(documents.flatMap(({ file, uris }) => (uris && roots.get(file)) ?? []));
    applyDiscriminators({ graph, index, report, versions });
    cutAllLoops();
    // A stored release may have a fault in a schema that only a discriminator leads to, and must still build.
    report.warnings.push(...report.problems.splice(length));
  }
  return { roots, problems: report.problems, warnings: report.warnings };
}

/** Reports and removes references that come back to the same value, so that no walk of the graph can hang. */
function cutLoops(node: SchemaNode, trail: SchemaNode[], finished: Set<SchemaNode>, report: Report): void {
  if (finished.has(node)) return;
  const start = trail.indexOf(node);
  if (start >= 0) {
    const loop = trail.slice(start);
    const culprit = loop.findLast(({ ref }) => ref && loop.includes(ref)) ?? (loop.at(-1) as SchemaNode);
    const route = [...loop, node].map(({ file, pointer }) => `${file === culprit.file ? "" : file}#${pointer}`);
    report.problem(culprit.file, `${culprit.pointer}/$ref`, `loops without end: ${route.join(" → ")}`);
    Object.assign(culprit, { ref: undefined, allOf: undefined });
    return;
  }
  const { ref, allOf = [], anyOf = [], oneOf = [], dependentSchemas } = node;
  const conditions = [node.not, node.if, node.then, node.else, ...(dependentSchemas?.values() ?? [])];
  trail.push(node);
  for (const next of [ref, ...allOf, ...anyOf, ...oneOf, ...conditions]) {
    if (next) cutLoops(next, trail, finished, report);
  }
  trail.pop();
  finished.add(node);
}
