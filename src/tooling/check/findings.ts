import type { Fault } from "../../base/fault.ts";
import { shorten, stringifyJson } from "../../core/json/stringify.ts";
import type { JsonValue } from "../../core/json/value.ts";

export const SEVERITIES = ["error", "warning", "note"] as const;

export interface CheckFinding {
  /** Only errors fail the check. A note states a consequence of what was written on purpose. */
  severity: (typeof SEVERITIES)[number];
  kind:
    | "backward"
    | "forward"
    | "model"
    | "lossy"
    | "idle-step"
    | "condition"
    | "left-behind"
    | "ambiguous"
    | "not-generated"
    | "schema"
    | "example"
    | "released"
    | "traffic";
  message: string;
  type?: string;
  /** The version that the counterexample is sent at. */
  version?: string;
  /** Other versions with the same fault. */
  otherVersions?: string[];
  file?: string;
  /** The error that the worker would store the message with. */
  error?: Fault;
  counterexample?: JsonValue;
  /** Further values that fail in the same place, as JSON text. */
  otherValues?: string[];
  remedy?: string;
}

const LONGEST_COUNTEREXAMPLE = 1000;

export function failsCheck({ severity }: CheckFinding, strict = false): boolean {
  return severity === "error" || (strict && severity === "warning");
}

/** The type and version that it is about, or nothing. */
export function subjectOf({ type = "", version }: CheckFinding): string {
  return type && version !== undefined ? `${type}@${version}` : type;
}

export function headingOf(finding: CheckFinding): string {
  const { kind, file, error } = finding;
  return [subjectOf(finding), file, `(${kind}${error ? `, ${error.code}` : ""})`].filter(Boolean).join(" ");
}

/** Lines that may hold control characters from the schemas; see `printable`. */
export function detailsOf(finding: CheckFinding): string[] {
  const { otherVersions, counterexample, otherValues, remedy } = finding;
  return [
    finding.message,
    counterexample !== undefined && `Counterexample: ${shorten(stringifyJson(counterexample), LONGEST_COUNTEREXAMPLE)}`,
    otherValues && `Also with: ${otherValues.map((value) => shorten(value, 40)).join(", ")}`,
    otherVersions && `Also from version ${otherVersions.join(", ")}`,
    remedy && `Remedy: ${remedy}`,
  ].filter((line): line is string => Boolean(line));
}
