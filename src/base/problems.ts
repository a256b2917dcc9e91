import { type core, type ZodType, z } from "zod";

/** Something wrong with a registry, config or other file that is read before any message. */
export interface Problem {
  file: string;
  /** Where in the file: a key such as `source.url`, or a JSON Pointer. */
  at?: string;
  message: string;
}

/** A problem that does not stop a registry from loading. */
export class Warning implements Problem {
  readonly file: string;
  readonly message: string;

  constructor(file: string, message: string) {
    this.file = file;
    this.message = message;
  }
}

export function isWarning(problem: Problem): boolean {
  return problem instanceof Warning;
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
  for (const issue of tellingIssues(parsed.error.issues)) {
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

/** Replaces "no alternative fits" with the issues of the alternative that the value was evidently meant as. */
function tellingIssues(issues: readonly core.$ZodIssue[]): core.$ZodIssue[] {
  return issues.flatMap((issue) => {
    if (issue.code !== "invalid_union") return [issue];
    const sameKind = issue.errors.filter((branch) => !branch.some(isWrongKind));
    const [nearest] = sameKind.sort((a, b) => a.length - b.length);
    return nearest
      ? tellingIssues(nearest).map((inner) => ({ ...inner, path: [...issue.path, ...inner.path] }))
      : [issue];
  });
}

function isWrongKind({ code, path }: core.$ZodIssue): boolean {
  return path.length === 0 && (code === "invalid_type" || code === "invalid_value");
}

/** The optional `format` key of a file that users keep. */
export function formatShape(newest: number): z.ZodOptional<z.ZodInt> {
  return z
    .int()
    .max(newest, `is newer than format ${newest}, the newest this release reads; upgrade Upcaster`)
    .optional()
    .describe("The version of this file's format.");
}

type Where = Pick<Problem, "file" | "at">;

function keyPath(base: string | undefined, keys: readonly PropertyKey[]): string {
  const steps = keys.map((key) => (typeof key === "number" ? `[${key}]` : `.${String(key)}`));
  return `${base ?? ""}${steps.join("")}`.replace(/^\./, "");
}
