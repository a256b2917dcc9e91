import { describeProblem, type Problem } from "../../base/problems.ts";
import type { Message } from "../../core/messages/message.ts";
import type { RegisteredType, Registry, TypeVersion } from "../../core/registry/registry.ts";
import { checkAmbiguity } from "./ambiguity.ts";
import { checkChain } from "./chain.ts";
import { checkExamples } from "./examples.ts";
import { type CheckFinding, failsCheck, SEVERITIES } from "./findings.ts";
import { isLive, MessageGenerator, type PipelineSettings } from "./message-generator.ts";
import { checkReleased, type Released } from "./released.ts";
import { checkSteps } from "./steps.ts";
import { checkTraffic } from "./traffic.ts";
import type { TypeFilter } from "./type-filter.ts";

export interface CheckOptions {
  /** The registry's folder. Without it no examples are run. */
  dir?: string;
  /** The same seed gives the same findings. */
  seed?: number;
  /** The worker's `tag`, `limits` and decoding options. `tag.versionPath` matters most. */
  settings?: PipelineSettings;
  /** An earlier state of the registry, whose versions must not have changed. */
  released?: Released;
  /** Recorded traffic, all of which must go through. */
  messages?: AsyncIterable<Message> | Iterable<Message>;
  /** Leaves out the other types, and their recorded messages. */
  includes?: TypeFilter;
  /** Warnings fail the check too. */
  strict?: boolean;
}

export interface CheckReport {
  ok: boolean;
  /** Errors first. */
  findings: CheckFinding[];
  checked: { types: number; versions: number; generated: number; examples: number; recorded: number };
}

/** Tests whether every message that producers may send comes out right. Throws a SetupError for wrong options. */
export async function checkRegistry(registry: Registry, options: CheckOptions = {}): Promise<CheckReport> {
  const { dir, seed = 1, settings = {}, released, messages, strict, includes = (): boolean => true } = options;
  const types = registry.types.filter(({ name }) => includes(name));
  const checked = { types: types.length, versions: 0, generated: 0, examples: 0, recorded: 0 };
  const edits = released ? checkReleased(registry, released) : [];
  const findings = edits.filter(({ type }) => type === undefined || includes(type));
  const skipped = registry.types.filter(({ name }) => !includes(name));
  const gaps: Problem[] = [];
  for (const type of types) {
    const generator = new MessageGenerator(registry, settings, seed);
    const examples = dir === undefined ? undefined : checkExamples(dir, type, generator);
    findings.push(...checkType(type, generator), ...(examples?.findings ?? []));
    gaps.push(...generator.gaps);
    checked.versions += type.versions.length;
    checked.generated += generator.generated;
    checked.examples += examples?.count ?? 0;
  }
  if (messages) {
    const converter = new MessageGenerator(registry, settings, seed).converter();
    const traffic = await checkTraffic(messages, converter, new Set(skipped.map(({ name }) => name)));
    findings.push(...traffic.findings);
    checked.recorded = traffic.count;
  }
  const warnings = registry.warnings.filter(({ file }) => !skipped.some(({ folder }) => file.startsWith(`${folder}/`)));
  findings.push(...asWarnings("not-generated", gaps), ...asWarnings("schema", warnings));
  findings.sort((a, b) => SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity));
  const ok = !findings.some((finding) => failsCheck(finding, strict));
  return { ok, findings, checked };
}

function checkType(type: RegisteredType, generator: MessageGenerator): CheckFinding[] {
  const steps = type.versions
    .slice(0, -1)
    .filter(isLive)
    .flatMap((previous) => checkSteps(previous, type.versions[previous.index + 1] as TypeVersion, generator));
  return [...checkChain(type, generator), ...steps, ...checkAmbiguity(type, generator)];
}

function asWarnings(kind: CheckFinding["kind"], problems: readonly Problem[]): CheckFinding[] {
  const distinct = new Map(problems.map((problem) => [describeProblem(problem), problem]));
  return [...distinct.values()].map(({ file, at, message }) => ({
    severity: "warning",
    kind,
    file,
    message: at ? `${at}: ${message}` : message,
  }));
}
