import { ERASED } from "../failures/erasure.ts";
import { sumDeliveries } from "./deliveries.ts";
import { type Counts, OUTCOMES, type Report, type TypeReport } from "./shapes.ts";

/** Messages choose what is reported, so every part has a bound. */
export const MOST_FIELDS = 50;
export const EXAMPLES_PER_OUTCOME = 2;

export function noCounts(): Counts {
  return Object.fromEntries(OUTCOMES.map((outcome) => [outcome, 0])) as Counts;
}

export function compared(counts: Counts | undefined): number {
  return OUTCOMES.reduce((sum, outcome) => sum + (counts?.[outcome] ?? 0), 0);
}

export function typeKey({ type, version }: Pick<TypeReport, "type" | "version">): string {
  return version ? `${type}@${version}` : type;
}

export function sumCounts(all: readonly (Counts | undefined)[]): Counts {
  const sum = noCounts();
  for (const counts of all) for (const outcome of OUTCOMES) sum[outcome] += counts?.[outcome] ?? 0;
  return sum;
}

/** Takes out all that it quotes of messages, and tells whether there was any. */
export function dropExamples({ types }: Report): boolean {
  const quoting = types.filter(
    ({ examples, deliveryError = ERASED }) => examples.length > 0 || deliveryError !== ERASED,
  );
  for (const entry of quoting) Object.assign(entry, { examples: [], deliveryError: entry.deliveryError && ERASED });
  return quoting.length > 0;
}

/** The workers' reports as one, with the most troubled types first. */
export function mergeReports(reports: readonly Report[], stageCount: number): Report {
  const byType = new Map<string, TypeReport[]>();
  for (const part of reports.flatMap(({ types }) => types))
    byType.set(typeKey(part), [...(byType.get(typeKey(part)) ?? []), part]);
  const types = Array.from(byType.values(), (parts) => mergeType(parts, stageCount)).sort(
    ({ counts: a }, { counts: b }) =>
      b.newlyFailing - a.newlyFailing || b.changed - a.changed || compared(b) - compared(a),
  );
  const stages = Array.from({ length: stageCount }, (_, stage) =>
    sumCounts(reports.map((report) => report.stages[stage])),
  );
  return { stages, types };
}

function mergeType(parts: readonly TypeReport[], stageCount: number): TypeReport {
  const fields: Record<string, number> = {};
  for (const [path, count] of parts.flatMap((part) => Object.entries(part.fields)))
    fields[path] = (fields[path] ?? 0) + count;
  const examples = parts.flatMap((part) => part.examples);
  const takenAt = parts.flatMap(({ firstTakenAt }) => firstTakenAt ?? []);
  const spans = parts.flatMap(({ published }) => published ?? []);
  return {
    ...(parts[0] as TypeReport),
    counts: sumCounts(parts.map(({ counts }) => counts)),
    fields,
    examples: OUTCOMES.flatMap((outcome) =>
      examples.filter((each) => each.outcome === outcome).slice(0, EXAMPLES_PER_OUTCOME),
    ),
    deliveries: Array.from({ length: stageCount }, (_, stage) =>
      sumDeliveries(parts.map(({ deliveries }) => deliveries?.[stage])),
    ),
    firstTakenAt: takenAt.length > 0 ? Math.min(...takenAt) : undefined,
    deliveryError: parts.find(({ deliveryError }) => deliveryError)?.deliveryError,
    published: spans[0] && {
      count: spans.reduce((sum, { count }) => sum + count, 0),
      firstAt: Math.min(...spans.map(({ firstAt }) => firstAt)),
      lastAt: Math.max(...spans.map(({ lastAt }) => lastAt)),
    },
  };
}
