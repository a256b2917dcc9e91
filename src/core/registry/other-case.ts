import { atField, StepError } from "../migrations/paths.ts";
import type { Step } from "../migrations/step.ts";
import { describingNodes } from "../schemas/navigate.ts";
import type { SchemaNode } from "../schemas/schema-node.ts";

/**
 * A step that fills a field fails where that field was sent in another case, since a reader that ignores case might
 * take the default for the real value. A spelling that one of the `schemas` declares is a field of its own.
 */
export function mindingCase(step: Step, schemas: readonly SchemaNode[]): Step {
  const { fills, path } = step.effects;
  if (!fills || !path) return step;
  let declared: Set<string> | undefined;
  const isDeclared = (name: string): boolean => {
    declared ??= new Set(describingNodes(schemas).flatMap(({ properties }) => [...(properties?.keys() ?? [])]));
    return declared.has(name);
  };
  return step.after(
    atField(
      path,
      (parent, key) => {
        if (Object.hasOwn(parent, key)) return parent;
        for (const other in parent) {
          if (other.length === key.length && other.toLowerCase() === key.toLowerCase() && !isDeclared(other))
            throw new StepError(`renamed first, since it differs from "${key}" only in case`, parent[other], [other]);
        }
        return parent;
      },
      () => {},
    ),
  );
}
