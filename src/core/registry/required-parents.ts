import { formatPointer, parsePointer } from "../json/pointer.ts";
import { fillDefault } from "../migrations/operations/presence.ts";
import { Step } from "../migrations/step.ts";
import { applicableNodes, fitsAll, itemNodes, propertyNodes } from "../schemas/navigate.ts";
import type { SchemaNode } from "../schemas/schema-node.ts";

/**
 * On the way down, `move` drops the objects that it empties, as the way up may have made them.
 * Where the older schema requires such an object it was there before, and these steps put it back.
 */
export function stepsRestoringParents(down: readonly Step[], older: SchemaNode): Step[] {
  const paths = down
    .flatMap(({ effects }) => effects.moves ?? [])
    .flatMap(({ to, makesParents }) => (makesParents ? requiredObjects(parsePointer(to).slice(0, -1), older) : []));
  return [...new Set(paths)].map((path) => {
    const filling = fillDefault.compile({ path, value: {} }, { functions: {} });
    return new Step({ op: fillDefault.name, path, value: {} }, filling, filling.up, older.file, `restoring ${path}`);
  });
}

function requiredObjects(keys: readonly string[], root: SchemaNode): string[] {
  const paths: string[] = [];
  let nodes = [root];
  for (const [index, key] of keys.entries()) {
    const isRequired = nodes
      .flatMap(applicableNodes)
      .some(({ keywords }) => (keywords.required as string[] | undefined)?.includes(key));
    nodes = nodes.flatMap((node) => [...propertyNodes(node, key), ...(key === "*" ? itemNodes(node, Infinity) : [])]);
    const wasObject = fitsAll(nodes, {});
    if (isRequired && wasObject && index > keys.lastIndexOf("*")) paths.push(formatPointer(keys.slice(0, index + 1)));
  }
  return paths;
}
