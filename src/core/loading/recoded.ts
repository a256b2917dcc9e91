// Bytes are base64 in data, and some Avro unions wrap their values. Where only one of two versions has such a form,
// the value still fits the open schema of the other, and would silently mean something else.

import type { Problem } from "../../base/problems.ts";
import { hasBinarySchema } from "../codecs/declared.ts";
import { formatPointer, parsePointer } from "../json/pointer.ts";
import type { Step } from "../migrations/step.ts";
import type { RegisteredType, TypeVersion } from "../registry/registry.ts";
import { rewrapping, stringKind } from "../schemas/native.ts";
import { allowedTypes, ownPropertyNodes, propertyNames, sameValueNodes } from "../schemas/navigate.ts";
import type { SchemaNode } from "../schemas/schema-node.ts";

type Keys = readonly string[];
type Nodes = readonly SchemaNode[];

/** Reports each such field that no step sees to, between two versions with a .proto or .avsc. */
export function checkRecodedFields({ versions, folder }: RegisteredType, problems: Problem[]): void {
  for (const next of versions.slice(1)) {
    const old = versions[next.index - 1] as TypeVersion;
    if (![old, next].every((each) => each.schema && hasBinarySchema(each))) continue;
    const steps = next.migration?.up ?? [];
    if (steps.some(({ effects }) => effects.ends && !effects.condition)) continue;
    const file = next.migrationFile ?? `${folder}/v${next.version}.migration.json`;
    for (const message of recodings(old, next, steps)) problems.push({ file, message });
  }
}

function recodings(old: TypeVersion, next: TypeVersion, steps: readonly Step[]): string[] {
  const messages: string[] = [];
  const seen = new Set<string>();
  const open: [Keys, Nodes][] = [[[], [old.schema]]];
  for (const [keys, before] of open) {
    const followed = follow(keys, steps);
    if (!followed) continue;
    const after = followed.keys.reduce(within, [next.schema]);
    if (!followed.hasStepsWithin) {
      const pair = [before, after].map((nodes) => nodes.map(({ pointer }) => pointer).join()).join("|");
      if (after.length === 0 || seen.has(pair)) continue;
      seen.add(pair);
      const change = changeOf(before, after, formatPointer(followed.keys));
      if (change) {
        messages.push(
          `from version ${old.version} to ${next.version}, ${formatPointer(keys) || "the message"} ${change}`,
        );
        continue;
      }
    }
    for (const key of [...propertyNames(sameValueNodes(before)), "*"]) {
      const members = within(before, key);
      if (members.length > 0) open.push([[...keys, key], members]);
    }
  }
  return messages;
}

function changeOf(before: Nodes, after: Nodes, path: string): string | undefined {
  const [from, to] = [stringKind(before), stringKind(after)];
  if (from && to && from !== to) {
    const converts = JSON.stringify({ op: "convert", path, from, to });
    const keeps = JSON.stringify({
      op: "compute",
      path,
      expr: "value",
      inverse: "value",
      when: "value != null",
      inverseWhen: "value != null",
    });
    return `changes from ${from} to ${to}, and no step says how. If the bytes are the text's UTF-8, add ${converts}. If the text is their base64, add ${keeps}.`;
  }
  const change = rewrapping(before, after);
  // A wrapper in place of any other type fails validation.
  if (!change || !allowedTypes(change.branch).has("object")) return undefined;
  const step = JSON.stringify({ op: change.op, path, key: change.key });
  return `is ${change.op === "wrap" ? "now" : "no longer"} wrapped in the name of its union's branch, and no step says so. Add one such as ${step}.`;
}

function within(nodes: Nodes, key: string): Nodes {
  return sameValueNodes(nodes).flatMap((node) =>
    key === "*" ? (node.items ?? node.additionalProperties ?? []) : ownPropertyNodes(node, key),
  );
}

/** Where the steps take the value. Undefined when one of them may change it. */
function follow(start: Keys, steps: readonly Step[]): { keys: Keys; hasStepsWithin: boolean } | undefined {
  let keys = start;
  let hasStepsWithin = false;
  for (const { effects } of steps) {
    const { path = "", moves = [], copies, condition, fills, onlyDrops, divert } = effects;
    if (fills || onlyDrops || divert) continue;
    const moved = copies || condition ? [] : moves;
    const move = moved.find(({ from }) => leadsTo(parsePointer(from), keys));
    const places = (moved.length > 0 ? moved.flatMap(({ from, to }) => [from, to]) : [path]).map(parsePointer);
    if (move) keys = [...parsePointer(move.to), ...keys.slice(parsePointer(move.from).length)];
    else if (places.some((place) => leadsTo(place, keys))) return undefined;
    else hasStepsWithin ||= places.some((place) => leadsTo(keys, place));
  }
  return { keys, hasStepsWithin };
}

function leadsTo(outer: Keys, inner: Keys): boolean {
  return (
    outer.length <= inner.length && outer.every((key, at) => key === inner[at] || key === "*" || inner[at] === "*")
  );
}
