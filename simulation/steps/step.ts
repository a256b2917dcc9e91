import fc from "fast-check";
import type { Row } from "../oracle/facts.ts";
import type { Side } from "../world/fleet.ts";
import type { World } from "../world/world.ts";

/** One thing that happens in a history. It does nothing where it does not apply, so any step can be shrunk away. */
export interface Step {
  title: string;
  run(world: World): Promise<unknown>;
}

export type StepKind = fc.WeightedArbitrary<Step>;

/** A kind of step: how often it is drawn, what is drawn for it, and what it does. */
export function stepKind<Drawn extends object>(
  name: string,
  weight: number,
  drawn: { [Key in keyof Drawn]: fc.Arbitrary<Drawn[Key]> },
  run: (world: World, drawn: Drawn) => Promise<unknown>,
): StepKind {
  const arbitrary = (fc.record(drawn) as fc.Arbitrary<Drawn>).map((values): Step => {
    const plain = Object.entries(values).filter(([, value]) => typeof value !== "object" && value !== undefined);
    const title = [name, ...plain.map(([key, value]) => `${key}: ${value}`)].join(", ");
    return { title, run: (world) => run(world, values) };
  });
  return { weight, arbitrary };
}

export const via = fc.constantFrom("command", "api");

/** Stands for one of whatever there is when the step runs. */
export const choice = fc.nat(11);

export function chosen<T>(things: readonly T[], number: number): T | undefined {
  return things[number % things.length];
}

export function sideOf({ fleet }: World, number: number): Side {
  return chosen(fleet.sides, number) as Side;
}

/** The config that a person would use for the failure, or else the first. */
export function ownerOf(world: World, { source }: Row): Side {
  return world.fleet.sides.find(({ address }) => address === source) ?? sideOf(world, 0);
}

export function rowsWhere({ ledger }: World, test: (row: Row) => boolean): Row[] {
  return [...ledger.rows.values()].filter(test);
}
