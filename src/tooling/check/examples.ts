import { counted } from "../../base/counted.ts";
import type { Problem } from "../../base/problems.ts";
import type { Result } from "../../core/converter.ts";
import { formatPointer, valueAt } from "../../core/json/pointer.ts";
import { previewJson } from "../../core/json/stringify.ts";
import { equalJson, getOwn, type JsonValue } from "../../core/json/value.ts";
import type { RegisteredType } from "../../core/registry/registry.ts";
import { compareVersions } from "../../core/registry/version.ts";
import { firstDifference } from "./difference.ts";
import { type Example, type Expectation, readExamples } from "./example-files.ts";
import type { CheckFinding } from "./findings.ts";
import type { MessageGenerator } from "./message-generator.ts";

/** Runs the messages in the type's `examples` folder. */
export function checkExamples(
  dir: string,
  type: RegisteredType,
  generator: MessageGenerator,
): { count: number; findings: CheckFinding[] } {
  const problems: Problem[] = [];
  const examples = readExamples(dir, type, problems);
  for (const example of examples) {
    const message = whyFailed(example, generator);
    if (message) problems.push({ file: example.file, at: example.at, message });
  }
  const findings = problems.map(
    ({ file, at, message }): CheckFinding => ({
      severity: "error",
      kind: "example",
      type: type.name,
      file,
      message: at ? `${at}: ${message}` : message,
    }),
  );
  return { count: examples.length, findings };
}

function whyFailed({ message, expected }: Example, generator: MessageGenerator): string | undefined {
  const convert = (toVersion?: string): Result[] => generator.converter({ toVersion }).convert(message);
  // An expected result names its version, so that it stays right when a newer one is added.
  const results = convert(expected?.[0]?.version);
  const reasons = results.map((result, index) => whyUnexpected(result, expected?.[index] ?? {}));
  if (expected && expected.length !== results.length) {
    reasons.push(`expected ${counted(expected.length, "result")}, found ${results.length}`);
  }
  if (expected?.[0]?.version !== undefined && results.every(({ ok }) => ok)) {
    reasons.push(...convert().map((result) => whyUnexpected(result, {})));
  }
  return reasons.find(Boolean);
}

function whyUnexpected(result: Result, expected: Expectation): string | undefined {
  const { ok = expected.error === undefined, error = {}, data } = expected;
  if (!result.ok) {
    if (ok) return `fails as ${result.error.code}: ${result.error.message}`;
    const actual = result.error as unknown as Record<string, JsonValue>;
    const key = Object.keys(error).find((name) => !equalJson(error[name], getOwn(actual, name)));
    return key && `${mismatch(`the error's ${key}`, error[key], getOwn(actual, key))}: ${result.error.message}`;
  }
  if (!ok) return `should fail${error.code ? ` as ${error.code}` : ""}, but gives ${previewJson(result.data)}`;
  const { type = result.type, fromVersion = result.fromVersion } = expected;
  if (type !== result.type) return mismatch("the type", type, result.type);
  if (compareVersions(fromVersion, result.fromVersion) !== 0)
    return mismatch("fromVersion", fromVersion, result.fromVersion);
  const keys = data === undefined ? undefined : firstDifference(data, result.data);
  return keys && mismatch(formatPointer(keys) || "the data", valueAt(data, keys), valueAt(result.data, keys));
}

function mismatch(subject: string, expected: JsonValue | undefined, found: JsonValue | undefined): string {
  return `${subject} should be ${expected === undefined ? "absent" : previewJson(expected)}, found ${previewJson(found)}`;
}
