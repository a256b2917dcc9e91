import type { Layout } from "../layout.ts";
import { type AvroType, logicalOf, nameOf } from "./types.ts";

export function layoutOfType(type: AvroType, known = new Map<AvroType, Layout>()): Layout {
  const seen = known.get(type);
  if (seen) return seen;
  const layout: Layout = {
    encoding: encodingOf(type),
    widens: encodingOf(type) === "long" ? ["int"] : undefined,
    name: "name" in type ? type.name : undefined,
    slotName: "position",
    isRigid: type.kind === "record",
    parts: new Map(),
  };
  known.set(type, layout);
  const add = (name: string, at: number | undefined, inner?: AvroType, key?: string): void =>
    void layout.parts.set(name, {
      slot: at === undefined ? at : at + 1,
      key,
      layout: inner && layoutOfType(inner, known),
    });
  if (type.kind === "record")
    for (const [at, field] of type.fields.entries()) add(field.name, at, field.type, field.name);
  if (type.kind === "union") for (const [at, branch] of type.branches.entries()) add(nameOf(branch), at, branch);
  if (type.kind === "enum") for (const [at, symbol] of type.symbols.entries()) add(symbol, at);
  if ("items" in type) add("*", undefined, type.items, "*");
  return layout;
}

/** A decimal's precision only limits it. */
function encodingOf(type: AvroType): string {
  const logical = logicalOf(type);
  const base = type.kind === "fixed" ? `fixed of ${type.size} bytes` : type.kind;
  if (!logical) return base;
  return `${logical.logicalType}${"scale" in logical ? ` of scale ${logical.scale}` : ""} in ${base}`;
}
