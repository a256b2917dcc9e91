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

/** Text for a terminal. It may hold control characters from the schemas; see `printable`. */
export function formatFindings(findings: readonly CheckFinding[]): string {
  return findings.map(formatFinding).join("\n\n");
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

function formatFinding(finding: CheckFinding): string {
  const { severity, kind, type, version, otherVersions, file, error, counterexample, otherValues, remedy } = finding;
  const subject = [type && (version === undefined ? type : `${type}@${version}`), file].filter(Boolean).join(" ");
  const lines = [
    `${severity}: ${subject} (${kind}${error ? `, ${error.code}` : ""})`,
    finding.message,
    counterexample !== undefined && `Counterexample: ${shorten(stringifyJson(counterexample), LONGEST_COUNTEREXAMPLE)}`,
    otherValues && `Also with: ${otherValues.map((value) => shorten(value, 40)).join(", ")}`,
    otherVersions && `Also from version ${otherVersions.join(", ")}`,
    remedy && `Remedy: ${remedy}`,
  ];
  return lines.filter(Boolean).join("\n  ");
}
