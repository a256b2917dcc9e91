import type { Difference } from "../core/inspection/inspection.ts";
import { withoutIndexes } from "../core/json/pointer.ts";
import { shorten } from "../core/json/stringify.ts";
import { noDeliveries } from "./deliveries.ts";
import { dropExamples, EXAMPLES_PER_OUTCOME, MOST_FIELDS, noCounts, typeKey } from "./report.ts";
import type { Counts, Deliveries, Example, Outcome, Report, TypeReport } from "./shapes.ts";

const MOST_TYPES = 500;

export type Subject = Pick<TypeReport, "type" | "version">;

/** One worker's running total for one rollout. */
export class Tally {
  /** Rises with each change. */
  edition = 0;
  readonly #stages: Counts[];
  readonly #types = new Map<string, TypeReport>();

  constructor(stageCount: number) {
    this.#stages = Array.from({ length: stageCount }, noCounts);
  }

  /** Returns the key it was counted under. `example` is called only when there is room for one. */
  add(
    stage: number,
    subject: Subject,
    outcome: Outcome,
    differing: readonly Difference[],
    example: () => Example,
  ): string {
    const entry = this.#entry(subject);
    (this.#stages[stage] as Counts)[outcome]++;
    entry.counts[outcome]++;
    for (const path of new Set(differing.map((each) => shorten(withoutIndexes(each.path))))) {
      if (Object.hasOwn(entry.fields, path) || Object.keys(entry.fields).length < MOST_FIELDS) {
        entry.fields[path] = (entry.fields[path] ?? 0) + 1;
      }
    }
    const isTelling = outcome !== "same" && outcome !== "stillFailing";
    if (isTelling && entry.examples.filter((each) => each.outcome === outcome).length < EXAMPLES_PER_OUTCOME)
      entry.examples.push(example());
    return typeKey(entry);
  }

  addTaken(subject: Subject): void {
    this.#entry(subject).firstTakenAt ??= Date.now();
  }

  /** `error` is called for a failure of the candidate. */
  addFailed(stage: number, subject: Subject, side: keyof Deliveries, error: () => string): void {
    const entry = this.#entry(subject);
    this.#deliveries(entry, stage)[side].failed++;
    if (side === "candidate") entry.deliveryError = error();
  }

  addConfirmed(stage: number, subject: Subject, side: keyof Deliveries): void {
    const entry = this.#entry(subject);
    this.#deliveries(entry, stage)[side].confirmed++;
    if (side === "active") return;
    const lastAt = Date.now();
    entry.published = { count: (entry.published?.count ?? 0) + 1, firstAt: entry.published?.firstAt ?? lastAt, lastAt };
  }

  /** Later messages take their place. */
  dropExamples(): void {
    this.edition++;
    dropExamples(this.report());
  }

  report(): Report {
    return { stages: this.#stages, types: [...this.#types.values()] };
  }

  #deliveries(entry: TypeReport, stage: number): Deliveries {
    entry.deliveries ??= this.#stages.map(noDeliveries);
    return entry.deliveries[stage] as Deliveries;
  }

  #entry(wanted: Subject): TypeReport {
    this.edition++;
    const subject =
      this.#types.has(typeKey(wanted)) || this.#types.size < MOST_TYPES ? wanted : { type: "(other)", version: "" };
    const entry = this.#types.get(typeKey(subject)) ?? { ...subject, counts: noCounts(), fields: {}, examples: [] };
    this.#types.set(typeKey(subject), entry);
    return entry;
  }
}
