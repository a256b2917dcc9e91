import { type CheckFinding, detailsOf, failsCheck, headingOf } from "./findings.ts";
import type { Places } from "./places.ts";

/** For findings that belong to no type. */
const REGISTRY = "registry";
const NOT_IN_XML = /[^\t\n\r\x20-\x7e\xa0-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;

/** A suite for each type: a failed test for each finding that fails the check, or else one that passes. */
export function junitReport(
  findings: readonly CheckFinding[],
  types: readonly string[],
  places: Places,
  strict = false,
): string {
  const names = new Set([...types, ...findings.map(({ type }) => type ?? REGISTRY)]);
  const suites = [...names].map((name) => {
    const own = findings.filter(({ type }) => (type ?? REGISTRY) === name);
    const failed = own.filter((finding) => failsCheck(finding, strict));
    const remarks = own.filter((finding) => !failed.includes(finding)).map(textOf);
    const counts = { tests: Math.max(failed.length, 1), failures: failed.length };
    const lines = [
      `<testsuite${attributes({ name, ...counts })}>`,
      ...(failed.length > 0
        ? failedTests(name, failed, places)
        : [`  <testcase${attributes({ classname: name, name })}/>`]),
      ...(remarks.length > 0 ? [`  <system-out>${escaped(remarks.join("\n\n"))}</system-out>`] : []),
      "</testsuite>",
    ];
    return { ...counts, lines };
  });
  const total = (key: "tests" | "failures"): number => suites.reduce((sum, suite) => sum + suite[key], 0);
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites${attributes({ name: "upcaster check", tests: total("tests"), failures: total("failures") })}>`,
    ...suites.flatMap(({ lines }) => lines.map((line) => `  ${line}`)),
    "</testsuites>\n",
  ].join("\n");
}

/** Some readers keep only one test of each name. */
function failedTests(classname: string, findings: readonly CheckFinding[], places: Places): string[] {
  const uses = new Map<string, number>();
  return findings.flatMap((finding) => {
    const title = [headingOf(finding), finding.error?.path].filter(Boolean).join(" ");
    const use = (uses.get(title) ?? 0) + 1;
    uses.set(title, use);
    return [
      `  <testcase${attributes({ classname, name: use > 1 ? `${title} #${use}` : title, ...places.of(finding) })}>`,
      `    <failure${attributes({ type: finding.kind, message: finding.message })}>${escaped(textOf(finding))}</failure>`,
      "  </testcase>",
    ];
  });
}

function textOf(finding: CheckFinding): string {
  return [`${finding.severity}: ${headingOf(finding)}`, ...detailsOf(finding)].join("\n");
}

function attributes(values: Record<string, string | number | undefined>): string {
  return Object.entries(values)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => ` ${name}="${escaped(String(value), /[&<>"\t\n\r]/g)}"`)
    .join("");
}

/** XML has no way to write most control characters, so they are spelled out. */
function escaped(text: string, special = /[&<>\r]/g): string {
  return text
    .replace(NOT_IN_XML, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`)
    .replace(special, (char) => `&#${char.charCodeAt(0)};`);
}
