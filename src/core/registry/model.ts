import { posix } from "node:path";
import { isClass } from "../../base/function-source.ts";
import type { Problem } from "../../base/problems.ts";
import { lastSegment } from "../../base/suggest.ts";
import { POINTER_SYNTAX, parsePointer } from "../json/pointer.ts";
import type { MigrationContext } from "../migrations/migration.ts";

/** Gets a field's revived value and the whole revived data. Fails it by returning false or a reason, or by throwing. */
// biome-ignore lint/suspicious/noExplicitAny: the schema, not the compiler, vouches for these values
export type FieldCheck = (value: any, data: any) => unknown;

/** The code that a user wrote for one type, unchecked. */
export interface TypeCode {
  file: string;
  construct?: unknown;
  functions: MigrationContext["functions"];
  checks?: unknown;
  javaReaders?: unknown;
}

export interface CheckAtPath {
  readonly keys: readonly string[];
  readonly check: FieldCheck;
}

export interface Model {
  /** A class or a factory. Undefined when the type only has checks. */
  readonly construct: object | undefined;
  readonly checks: readonly CheckAtPath[];
}

/** The class or factory is the default export, else the export named like the type, else the only class exported. */
export function codeFromExports(file: string, exported: Readonly<Record<string, unknown>>): TypeCode {
  const functions = Object.entries(exported).filter(
    ([name, value]) => name !== "default" && typeof value === "function",
  );
  const classes = functions.map(([, value]) => value as object).filter(isClass);
  const named = exported[lastSegment(posix.dirname(file))] ?? (classes.length === 1 ? classes[0] : undefined);
  return {
    file,
    // `module.exports = Order` makes the class the whole module.
    construct: typeof exported === "function" ? exported : (exported.default ?? named),
    functions: Object.fromEntries(functions) as TypeCode["functions"],
    checks: exported.checks,
    javaReaders: exported.javaReaders,
  };
}

/** Undefined when the code holds only migration functions. */
export function compileModel({ file, construct, checks = {} }: TypeCode, problems: Problem[]): Model | undefined {
  if (construct !== undefined && typeof construct !== "function") {
    problems.push({ file, message: "the default export must be a class or a factory function" });
    return undefined;
  }
  const compiledChecks = Object.entries(checks ?? {}).map(([field, check]) => {
    const pointer = field === "" || field.startsWith("/") ? field : `/${field}`;
    if (typeof check !== "function" || !POINTER_SYNTAX.test(pointer)) {
      problems.push({
        file,
        at: `checks.${field}`,
        message: "expected a JSON Pointer as the key and a function as the value",
      });
    }
    return { keys: parsePointer(pointer), check: check as FieldCheck };
  });
  if (construct === undefined && compiledChecks.length === 0) return undefined;
  return { construct, checks: compiledChecks };
}
