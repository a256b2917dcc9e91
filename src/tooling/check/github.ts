import { groupByCause } from "./causes.ts";
import { type CheckFinding, detailsOf, headingOf } from "./findings.ts";
import type { Places } from "./places.ts";

const COMMANDS = { error: "error", warning: "warning", note: "notice" };

/** One workflow command for each finding. GitHub shows only the first few, so each cause has its turn before any repeats. */
export function githubAnnotations(findings: readonly CheckFinding[], places: Places): string[] {
  const causes = groupByCause(findings).map((cause) => cause.findings);
  return [...causes.map(([first]) => first), ...causes.flatMap((group) => group.slice(1))].map((finding) => {
    const properties = Object.entries({ ...places.of(finding), title: headingOf(finding) })
      .filter(([, value]) => value !== undefined)
      .map(([name, value]) => `${name}=${escaped(String(value), /[%\r\n:,]/g)}`);
    // The log shows no title.
    const text = [headingOf(finding), ...detailsOf(finding)].join("\n");
    return `::${COMMANDS[finding.severity]} ${properties.join(",")}::${escaped(text, /[%\r\n]/g)}`;
  });
}

function escaped(text: string, special: RegExp): string {
  return text.replace(special, encodeURIComponent);
}
