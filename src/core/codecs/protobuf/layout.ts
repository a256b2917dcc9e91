import type { Layout } from "../layout.ts";
import { type Field, type FieldType, type ProtoSchema, wellKnownAs } from "./model.ts";

const WIDENS: Readonly<Record<string, string[]>> = {
  int64: ["int32", "uint32"],
  uint64: ["uint32"],
  sint64: ["sint32"],
};

/** Whether a list is packed does not count, since a reader takes both forms. */
export function layoutOfSchema({ root }: ProtoSchema): Layout {
  const known = new Map<FieldType, Layout>();
  const ofType = (type: FieldType): Layout => {
    if (typeof type === "string") return { encoding: type, widens: WIDENS[type], parts: new Map() };
    if (type.kind === "enum") {
      const parts = new Map(Array.from(type.values, ([name, slot]) => [name, { slot }]));
      return { encoding: "enum", slotName: "number", parts };
    }
    if (wellKnownAs(type)) return { encoding: type.name, parts: new Map() };
    let layout = known.get(type);
    if (!layout) {
      layout = { encoding: "message", slotName: "field number", parts: new Map() };
      known.set(type, layout);
      for (const field of type.fields)
        layout.parts.set(field.name, { slot: field.number, key: field.name, layout: ofField(field) });
    }
    return layout;
  };
  const ofField = ({ type, shape, keyType, isGroup }: Field): Layout => {
    const one = isGroup ? { ...ofType(type), encoding: "group" } : ofType(type);
    if (shape !== "repeated" && shape !== "map") return one;
    const encoding = shape === "map" ? `a map by ${keyType}` : "a list";
    return { encoding, parts: new Map([["*", { key: "*", layout: one }]]) };
  };
  return ofType(root);
}
