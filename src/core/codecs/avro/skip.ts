import type { Input } from "./input.ts";
import { type AvroType, takesNoBytes } from "./types.ts";

/** The most that `limits.depth` can be, with a union at each level. */
const DEEPEST = 2000;
/** Paid for each value, which bounds the work. Reading it will cost more. */
const SKIP_BYTES = 8;

/** Moves past a value without judging it, so that a bad record of a file can fail alone. Throws a FaultError. */
export function skip(type: AvroType, input: Input, depth = 0): void {
  input.budget.take(SKIP_BYTES);
  if (takesNoBytes(type)) return;
  if (depth > DEEPEST) throw input.fault("a value is nested too deeply to find its end");
  const { kind } = type;
  if (kind === "record") for (const field of type.fields) skip(field.type, input, depth + 1);
  else if (kind === "union")
    skip(type.branches[input.index(type.branches.length, "branches of a union")] as AvroType, input, depth + 1);
  else if (kind === "array" || kind === "map") skipBlocks(type.items, kind === "map", input, depth + 1);
  else if (kind === "fixed") input.take(type.size);
  else if (kind === "string" || kind === "bytes") input.take(input.length());
  else if (kind === "boolean") input.take(1);
  else if (kind === "float" || kind === "double") input.take(kind === "float" ? 4 : 8);
  else input.varint();
}

function skipBlocks(items: AvroType, hasKeys: boolean, input: Input, depth: number): void {
  for (let count = input.int(); count !== 0; count = input.int()) {
    if (count < 0) input.take(input.length());
    if (!hasKeys && takesNoBytes(items)) continue;
    for (; count > 0; count--) {
      if (hasKeys) input.take(input.length());
      skip(items, input, depth);
    }
  }
}
