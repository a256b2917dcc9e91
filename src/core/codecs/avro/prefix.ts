import { Cursor } from "../binary/cursor.ts";
import { type AvroType, takesNoBytes } from "./types.ts";

type Verdict = "ends" | "possible" | "impossible";

/** False when no value of the type starts with `prefix`. It spares most single objects an attempt to read them as bare. */
export function mayStartWith(type: AvroType, prefix: Buffer): boolean {
  // The zero ends any number that runs past the prefix.
  const cursor = new Cursor(Buffer.concat([prefix, Buffer.of(0)]), 0, "Avro", "");
  const left = (): number => prefix.length - cursor.at;
  const pass = (length: number): Verdict => {
    cursor.at += length;
    return "ends";
  };
  const walk = (each: AvroType, depth: number): Verdict => {
    if (takesNoBytes(each)) return "ends";
    if (left() <= 0 || depth > prefix.length || "items" in each) return "possible";
    const { kind } = each;
    if (kind === "record")
      return each.fields.reduce<Verdict>(
        (verdict, field) => (verdict === "ends" ? walk(field.type, depth + 1) : verdict),
        "ends",
      );
    if (kind === "boolean") return cursor.byte() > 1 ? "impossible" : "ends";
    if (kind === "fixed") return pass(each.size);
    if (kind === "float" || kind === "double") return pass(kind === "float" ? 4 : 8);
    const count = cursor.varint() / 2;
    if (kind === "int" || kind === "long") return "ends";
    if (cursor.low & 1) return "impossible";
    if (left() < 0) return "possible";
    if (kind === "enum") return count < each.symbols.length ? "ends" : "impossible";
    if (kind === "union")
      return count < each.branches.length ? walk(each.branches[count] as AvroType, depth + 1) : "impossible";
    return kind === "bytes" || startsText(prefix.subarray(cursor.at, cursor.at + count)) ? pass(count) : "impossible";
  };
  const verdict = walk(type, 0);
  return verdict === "possible" || (verdict === "ends" && left() <= 0);
}

function startsText(bytes: Buffer): boolean {
  try {
    new TextDecoder("utf-8", { fatal: true }).decode(bytes, { stream: true });
    return true;
  } catch {
    return false;
  }
}
