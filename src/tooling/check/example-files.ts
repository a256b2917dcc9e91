import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join, posix } from "node:path";
import { z } from "zod";
import { messageOf } from "../../base/fault.ts";
import { checkShape, type Problem } from "../../base/problems.ts";
import { parseJson } from "../../core/json/parse.ts";
import { isJsonObject, type JsonValue } from "../../core/json/value.ts";
import { decodeText } from "../../core/messages/charset.ts";
import type { Message } from "../../core/messages/message.ts";
import { fromRecord } from "../../core/messages/record.ts";
import type { RegisteredType } from "../../core/registry/registry.ts";
import { isPreRelease, versionShape } from "../../core/registry/version.ts";

const EXPECTED_SUFFIX = ".expected.json";
const VERSIONED_NAME = /^v(\d+(?:[.-]\d+)*)(?:[._-]|$)/;
const RECORD_KEYS = new Set(["format", "properties", "headers", "body", "bodyBase64", "expected"]);

/** Any part of a result line. */
const expectationShape = z.strictObject({
  ok: z.boolean().optional(),
  type: z.string().optional(),
  fromVersion: versionShape.optional(),
  version: versionShape.optional(),
  data: z.custom<JsonValue>().optional(),
  error: z.record(z.string(), z.custom<JsonValue>()).optional(),
});

export type Expectation = z.output<typeof expectationShape>;

export interface Example {
  file: string;
  at?: string;
  message: Message;
  /** One for each result. Undefined when the message only has to go through. */
  expected: Expectation[] | undefined;
}

/** In `v2-paid.json`, `-paid` is a label unless the type has that pre-release. */
function versionNamedBy(name: string, { versions }: RegisteredType): string | undefined {
  const [longest] = versions
    .map(({ version }) => version)
    .filter(
      (each) => isPreRelease(each) && name.startsWith(`v${each}`) && /^(?:[._-]|$)/.test(name.slice(each.length + 1)),
    )
    .sort((a, b) => b.length - a.length);
  return longest ?? VERSIONED_NAME.exec(name)?.[1];
}

export function readExamples(dir: string, type: RegisteredType, problems: Problem[]): Example[] {
  const folder = posix.join(type.folder, "examples");
  if (!existsSync(join(dir, folder))) return [];
  const files = readdirSync(join(dir, folder), { recursive: true, encoding: "utf8" })
    .map((name) => name.replaceAll("\\", "/"))
    .filter((name) => !/(?:^|\/)\.|\.md$/i.test(name))
    .map((name) => `${folder}/${name}`)
    .filter((file) => !statSync(join(dir, file), { throwIfNoEntry: false })?.isDirectory())
    .sort();
  const attempt = <T>(where: Omit<Problem, "message">, read: () => T): T[] => {
    try {
      return [read()];
    } catch (thrown) {
      problems.push({ ...where, message: messageOf(thrown) });
      return [];
    }
  };
  const unclaimed = new Set(files.filter((file) => file.endsWith(EXPECTED_SUFFIX)));
  const fromRecordJson = (json: JsonValue, file: string, at?: string): Example => {
    const message = fromRecord(json);
    const written = isJsonObject(json) ? json.expected : undefined;
    const expected = written === undefined ? undefined : expectations(written, { file, at }, problems);
    return { file, at, message: { ...message, properties: { fileName: type.name, ...message.properties } }, expected };
  };
  const readFile = (file: string): Example[] => {
    const body = readFileSync(join(dir, file));
    if (/\.(?:ndjson|jsonl)$/i.test(file)) {
      return decodeText(body)
        .split(/\r\n?|\n/)
        .flatMap((line, index) => {
          const at = `line ${index + 1}`;
          return line.trim() === "" ? [] : attempt({ file, at }, () => fromRecordJson(parseJson(line), file, at));
        });
    }
    const version = versionNamedBy(posix.basename(file), type);
    const record = recordIn(body);
    const properties = { type: version ? `${type.name}@${version}` : type.name, fileName: posix.basename(file) };
    const example = record
      ? fromRecordJson(record, file)
      : { file, message: { body, properties, headers: {} }, expected: undefined };
    const beside = file.replace(/(?:\.[a-z]\w*)?$/i, EXPECTED_SUFFIX);
    if (!files.includes(beside)) return [example];
    unclaimed.delete(beside);
    return attempt({ file: beside }, () => {
      const written = parseJson(decodeText(readFileSync(join(dir, beside))));
      return { ...example, expected: expectations(written, { file: beside }, problems) };
    });
  };
  const examples = files
    .filter((file) => !unclaimed.has(file))
    .flatMap((file) => attempt({ file }, () => readFile(file)).flat());
  for (const file of unclaimed) problems.push({ file, message: "has no message file of the same name beside it" });
  return examples;
}

function recordIn(body: Buffer): JsonValue | undefined {
  try {
    const json = parseJson(decodeText(body));
    if (!isJsonObject(json) || typeof (json.body ?? json.bodyBase64) !== "string") return undefined;
    return isJsonObject(json.properties) && Object.keys(json).every((key) => RECORD_KEYS.has(key)) ? json : undefined;
  } catch {
    return undefined;
  }
}

function expectations(
  written: JsonValue,
  where: Omit<Problem, "message">,
  problems: Problem[],
): Expectation[] | undefined {
  const faults: Problem[] = [];
  const list = checkShape(z.array(expectationShape), Array.isArray(written) ? written : [written], where, faults);
  const [first] = faults;
  if (first) {
    const key = first.at?.replace(/^.*?\[\d+\]\.?/, "") || "it";
    const message = `the expected result must be like {"data": …} or {"error": {"code": …}}, but ${key}: ${first.message}`;
    problems.push({ ...where, message });
  }
  return list;
}
