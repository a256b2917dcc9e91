import { counted } from "../../base/counted.ts";
import { type Cause, groupByCause } from "./causes.ts";
import type { CheckReport } from "./check.ts";
import { type CheckFinding, detailsOf, headingOf, SEVERITIES, subjectOf } from "./findings.ts";

const MOST_PLACES_NAMED = 5;

/** The findings and a closing line, as text for a terminal. Unless `showsAll` is set, each cause is shown once. */
export function formatReport(report: CheckReport, showsAll = false): string {
  const causes = groupByCause(report.findings);
  const blocks = showsAll
    ? causes.flatMap(({ findings }) => findings).map((finding) => block(finding))
    : causes.map((cause) => block(cause.findings[0], othersOf(cause)));
  const hint =
    blocks.length < report.findings.length
      ? [
          `${report.findings.length} findings have ${counted(blocks.length, "cause")}. "upcaster check --all" shows each.`,
        ]
      : [];
  return [...blocks, [...hint, formatSummary(report)].join("\n")].join("\n\n");
}

export function formatSummary({ ok, findings, checked }: CheckReport): string {
  const tally = SEVERITIES.map((name) => counted(findings.filter(({ severity }) => severity === name).length, name));
  const messages = [
    counted(checked.generated, "generated message"),
    counted(checked.examples, "example"),
    ...(checked.recorded > 0 ? [counted(checked.recorded, "recorded message")] : []),
  ];
  const scope = `${counted(checked.versions, "version")} of ${counted(checked.types, "type")}`;
  return `${ok ? "Passed" : "Failed"}: ${tally.join(", ")}. Checked ${scope} with ${messages.join(", ")}.`;
}

function block(finding: CheckFinding, more: readonly string[] = []): string {
  return [`${finding.severity}: ${headingOf(finding)}`, ...detailsOf(finding), ...more].join("\n  ");
}

function othersOf({ findings: [, ...others], shares }: Cause): string[] {
  if (others.length === 0) return [];
  if (shares === "place") return [`${others.length} more here:`, ...others.map((finding) => `  ${briefly(finding)}`)];
  const places = others.map((finding) => (finding.kind !== "example" && subjectOf(finding)) || finding.file);
  const rest = places.length > MOST_PLACES_NAMED ? ", …" : "";
  return [`The same in ${places.length} more: ${places.slice(0, MOST_PLACES_NAMED).join(", ")}${rest}`];
}

function briefly({ message, error, version }: CheckFinding): string {
  return error ? `From version ${version}: ${message.replace(/^Migrated from .*?@\S+: /, "")}` : message;
}
