import type { AvroType } from "./types.ts";

const known = new WeakMap<AvroType, string[]>();

/** The names of the fields that a schema marks, at any depth, and `*` if it marks a value that is in no field. */
export function markedNames(root: AvroType): string[] {
  let names = known.get(root);
  if (names) return names;
  const found = new Set<string>();
  const records = new Set<AvroType>();
  const visit = (type: AvroType, name: string): void => {
    if (type.kind === "record") records.add(type);
    else if (type.isSensitive) found.add(name);
    if (type.kind === "union") for (const branch of type.branches) visit(branch, name);
    if ("items" in type) visit(type.items, name);
  };
  visit(root, "*");
  for (const record of records) {
    for (const { name, type, isSensitive } of record.kind === "record" ? record.fields : []) {
      if (isSensitive || record.isSensitive) found.add(name);
      visit(type, name);
    }
  }
  names = [...found];
  known.set(root, names);
  return names;
}
