import { shortDigest } from "../../base/digest.ts";
import { type Problem, SetupError } from "../../base/problems.ts";
import { stringifyJson } from "../../core/json/stringify.ts";
import { isJsonObject, type JsonValue } from "../../core/json/value.ts";
import { parseDocument } from "../../core/loading/document.ts";
import { compileMigration } from "../../core/migrations/migration.ts";
import type { Step } from "../../core/migrations/step.ts";
import type { TypeVersion } from "../../core/registry/registry.ts";
import type { Failure, HistoryEntry } from "../../io/stores/failure.ts";

const NAME = "the patch";
const MAKES_MESSAGES = "a patch edits one message, and makes no others";
const REFUSED = new Map<unknown, string>([
  ["call", "a patch runs no code; use compute"],
  ["discard", "a patch drops no message; archive or delete those failures"],
  ["emit", MAKES_MESSAGES],
  ["become", MAKES_MESSAGES],
]);
/** How the history names a patch. It is the only record that a message has had it. */
const NOTE = /^by patch ([a-z]{16})$/;

/** A migration's steps, to be applied as an edit. */
export class Patch {
  readonly #written: JsonValue;
  /** Of its first step, its first two, and so on. */
  readonly #digests: readonly string[];
  readonly #compiled = new Map<TypeVersion | undefined, readonly Step[]>();

  /** Throws a SetupError, which names `file`. */
  constructor(json: string, file = NAME) {
    const problems: Problem[] = [];
    const written = parseDocument(NAME, json, problems) ?? null;
    const steps = Array.isArray(written) ? written : [];
    for (const [index, step] of steps.entries()) {
      const why = isJsonObject(step) && REFUSED.get(step.op);
      if (why) problems.push({ file, at: `step ${index + 1} (${step.op})`, message: `is not allowed: ${why}` });
    }
    if (problems.length === 0) compileMigration(written, { file, functions: {} }, problems);
    if (problems.length === 0 && steps.length === 0) problems.push({ file, message: "has no steps" });
    if (problems.length > 0) throw new SetupError(problems.map((problem) => ({ ...problem, file })));
    this.#written = written;
    let digest = "";
    this.#digests = steps.map((step) => {
      digest = lettersOf(shortDigest(digest + canonical(step), 16, "hex"));
      return digest;
    });
  }

  /** For the history of a message that it has changed. */
  get note(): string {
    return `by patch ${this.#digests.at(-1)}`;
  }

  /** How many of its first steps the failure has had, as this patch or as one that this one continues. */
  stepsDone(failure: Failure): number {
    const had = patchEntries(failure).map(({ detail = "" }) => NOTE.exec(detail)?.[1]);
    return this.#digests.findLastIndex((digest) => had.includes(digest)) + 1;
  }

  isDone(failure: Failure): boolean {
    return this.stepsDone(failure) === this.#digests.length;
  }

  /** `version` is the one that the message was sent at, whose schema `prune` goes by. */
  stepsFor(version: TypeVersion | undefined): readonly Step[] {
    const steps =
      this.#compiled.get(version) ??
      compileMigration(this.#written, { file: NAME, functions: {}, schema: version?.schema }, []).up;
    this.#compiled.set(version, steps);
    return steps;
  }
}

export function patchEntries({ history = [] }: Failure): HistoryEntry[] {
  return history.filter(({ action, detail = "" }) => action === "edited" && NOTE.test(detail));
}

/** The same whatever the layout, the order of its keys and its comment. */
function canonical(step: JsonValue): string {
  const fields = Object.entries(isJsonObject(step) ? step : {}).filter(([key]) => key !== "$comment");
  return stringifyJson(fields.sort(([left], [right]) => (left < right ? -1 : 1)));
}

/** Digits could by chance repeat a marked value, and be masked. */
function lettersOf(hex: string): string {
  return hex.replace(/\d/g, (digit) => "ghijklmnop".charAt(Number(digit)));
}
