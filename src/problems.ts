import type { ZodType } from "zod";

/** Something wrong with a registry, config or other file that is read before any message. */
export interface Problem {
  file: string;
  /** Where in the file: a key such as `source.url`, or a JSON Pointer. */
  at?: string;
  message: string;
}

/** Every problem found in one load. The command line exits with 2 for it. */
export class SetupError extends Error {
  override readonly name = "SetupError";
  readonly problems: readonly Problem[];

  constructor(problems: readonly Problem[]) {
    super(problems.map(describeProblem).join("\n"));
    this.problems = problems;
  }
}

export function describeProblem({ file, at, message }: Problem): string {
  return [file, at, message].filter(Boolean).join(": ");
}

/** Parses `value`, or adds to `problems` by key and returns undefined. `at` is the key `value` was found under. */
export function checkShape<T>(shape: ZodType<T>, value: unknown, where: Where, problems: Problem[]): T | undefined {
  const parsed = shape.safeParse(value, {
    error: (issue) => (issue.code === "invalid_type" && issue.input === undefined ? "is required" : undefined),
  });
  if (parsed.success) return parsed.data;
  for (const issue of parsed.error.issues) {
    if (issue.code === "unrecognized_keys") {
      for (const key of issue.keys) {
        problems.push({ file: where.file, at: keyPath(where.at, [...issue.path, key]), message: "is not a known key" });
      }
    } else {
      const message = issue.message.replace(/^Invalid (input|option): /, "");
      problems.push({ file: where.file, at: keyPath(where.at, issue.path), message });
    }
  }
  return undefined;
}

type Where = Pick<Problem, "file" | "at">;

function keyPath(base: string | undefined, keys: readonly PropertyKey[]): string {
  const steps = keys.map((key) => (typeof key === "number" ? `[${key}]` : `.${String(key)}`));
  return `${base ?? ""}${steps.join("")}`.replace(/^\./, "");
}
