import type { LayoutChange } from "../../core/codecs/layout.ts";
import { shorten, stringifyJson } from "../../core/json/stringify.ts";
import type { JsonValue } from "../../core/json/value.ts";
import type { SchemaNode } from "../../core/schemas/schema-node.ts";
import { type Change, describeChange, listChanges } from "./changes.ts";
import { onlyObstacles } from "./open-additions.ts";
import { Prover } from "./prover.ts";
import { WitnessFinder } from "./witness.ts";

type Direction = "backward" | "forward";

/** A message that one schema accepts and the other refuses. */
export interface Witness {
  data: JsonValue;
  path: string;
  /** Why it is refused. */
  reason: string;
}

/** A verdict is true when it is proved, false when there is a witness, and otherwise null. */
export interface SchemaDiff {
  /** The new schema accepts all that the old one did. */
  backward: boolean | null;
  /** The old schema accepts all that the new one does. */
  forward: boolean | null;
  changes: Change[];
  witnesses: Partial<Record<Direction, Witness>>;
  /** Optional fields added to open objects. Set when every old message that lacks them is proved to stay valid. */
  backwardUnlessSent?: string[];
  /** Set when the old schema is a .proto or .avsc: what keeps the new one from reading its bytes as the same data. */
  wireChanges?: LayoutChange[];
}

/** Compares the schemas alone; no migration is applied. */
export function diffSchemas(before: SchemaNode, after: SchemaNode): SchemaDiff {
  const [backward, forward] = [judge(before, after), judge(after, before)];
  const { changes, additions } = listChanges(before, after);
  if (changes.length === 0 && !(backward.verdict && forward.verdict)) {
    changes.push({ path: "", keyword: "", message: "the same keywords are arranged differently" });
  }
  return {
    backward: backward.verdict,
    forward: forward.verdict,
    changes,
    witnesses: { backward: backward.witness, forward: forward.witness },
    backwardUnlessSent: backward.verdict ? undefined : onlyObstacles(before, after, additions),
  };
}

/** Text for a terminal. */
export function formatDiff(diff: SchemaDiff): string {
  const verdict = (direction: Direction, sender: string, reader: string): string => {
    const witness = diff.witnesses[direction];
    if (diff[direction]) return `yes. The ${reader} schema accepts all that the ${sender} one does.`;
    if (!witness) return "undecided. Neither a proof nor a counterexample was found.";
    return `no. The ${reader} schema refuses this: ${witness.reason}\n  ${shorten(stringifyJson(witness.data), 1000)}`;
  };
  return [
    ...(diff.changes.length > 0 ? diff.changes.map(describeChange) : ["No change in what is accepted."]),
    "",
    `Backward compatible: ${verdict("backward", "old", "new")}`,
    ...describeAdditions(diff),
    `Forward compatible: ${verdict("forward", "new", "old")}`,
    ...describeWire(diff),
  ].join("\n");
}

function describeWire({ wireChanges }: SchemaDiff): string[] {
  if (!wireChanges) return [];
  if (wireChanges.length === 0) return ["Same bytes: yes. Each field that both have is written as it was."];
  return [
    "Same bytes: no. Old messages must go on being read by the old schema, so this needs a new version.",
    ...wireChanges.map((change) => `  ${describeChange(change)}`),
  ];
}

function describeAdditions({ backwardUnlessSent: paths, changes }: SchemaDiff): string[] {
  if (!paths) return [];
  const [fields, them] =
    paths.length === 1 ? ["an optional field to an open object", "it"] : ["optional fields to open objects", "them"];
  const isAll = changes.every(({ path }) => paths.includes(path));
  return [
    `  ${isAll ? "The change only adds" : "The only obstacle is that the change adds"} ${fields}: ${paths.join(", ")}.`,
    `  Every old message stays valid, unless a producer already sends ${them} with a value that is now refused.`,
  ];
}

function judge(sender: SchemaNode, reader: SchemaNode): { verdict: boolean | null; witness?: Witness } {
  const prover = new Prover();
  if (prover.proves([sender], reader)) return { verdict: true };
  for (const { value: data } of new WitnessFinder(prover).find([sender], reader)) {
    // The worker's own validator has the last word.
    const violation = sender.validate(data) ? undefined : reader.validate(data);
    if (violation) return { verdict: false, witness: { data, path: violation.path, reason: violation.message } };
  }
  return { verdict: null };
}
