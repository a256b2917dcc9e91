export interface SuiteOptions {
  rounds: number;
  size: number;
  data: string | undefined;
}

export type Suite = (options: SuiteOptions) => Promise<void>;

/** One run's figures, by the heading of their column. */
export type Figures = Record<string, number>;
export type Contestants = Record<string, () => Figures | Promise<Figures>>;

export function quantile(values: readonly number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor(values.length * share))] as number;
}

function rounded(value: number): string {
  return value.toLocaleString("en", { maximumSignificantDigits: 3 });
}

/** The median, then the least and the most. */
function spread(values: readonly number[]): string {
  const median = rounded(quantile(values, 0.5));
  return values.length < 2 ? median : `${median} (${rounded(Math.min(...values))}–${rounded(Math.max(...values))})`;
}

export interface Results {
  /** Prints how `name` relates to `other`, judged round by round. */
  ratio(column: string, name: string, other: string): void;
}

/** Runs every contestant once in each round, starting with another each time, and prints a table. */
export async function race(contestants: Contestants, rounds: number): Promise<Results> {
  const entries = Object.entries(contestants).map(([name, run]) => ({ name, run, runs: [] as Figures[] }));
  for (let round = 0; round < rounds; round++) {
    const first = round % entries.length;
    for (const { run, runs } of [...entries.slice(first), ...entries.slice(0, first)]) runs.push(await run());
  }
  const valuesOf = (name: string, column: string): number[] =>
    entries.find((entry) => entry.name === name)?.runs.flatMap((figures) => figures[column] ?? []) ?? [];
  const columns = [...new Set(entries.flatMap(({ runs }) => Object.keys(runs[0] ?? {})))];
  console.log(`| | ${columns.join(" | ")} |\n|${"---|".repeat(columns.length + 1)}`);
  for (const { name } of entries) {
    const cells = columns
      .map((column) => valuesOf(name, column))
      .map((values) => (values.length > 0 ? spread(values) : ""));
    console.log(`| ${name} | ${cells.join(" | ")} |`);
  }
  console.log();
  return {
    ratio(column, name, other) {
      const others = valuesOf(other, column);
      console.log(
        `${column}, ${name} / ${other}: ${spread(valuesOf(name, column).map((value, round) => value / (others[round] as number)))}`,
      );
    },
  };
}

export const RATE = "Messages/s";

/** Calls `work` with each input in turn for about `ms`, and gives the calls a second. */
export function callsPerSecond<Input>(inputs: readonly Input[], work: (input: Input) => unknown, ms = 400): number {
  const start = performance.now();
  let calls = 0;
  do {
    for (const input of inputs) if (!work(input)) throw new Error("A contestant failed a message");
    calls += inputs.length;
  } while (performance.now() - start < ms);
  return (calls * 1000) / (performance.now() - start);
}

/** Contestants that call a function, already warmed up. */
export function timed<Input>(works: Record<string, [readonly Input[], (input: Input) => unknown]>): Contestants {
  for (const [inputs, work] of Object.values(works)) callsPerSecond(inputs, work);
  return Object.fromEntries(
    Object.entries(works).map(([name, [inputs, work]]) => [name, () => ({ [RATE]: callsPerSecond(inputs, work) })]),
  );
}
