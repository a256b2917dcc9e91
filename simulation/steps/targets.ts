import type { Row } from "../oracle/facts.ts";
import type { Side } from "../world/fleet.ts";
import type { World } from "../world/world.ts";
import { chosen, ownerOf, rowsWhere, sideOf } from "./step.ts";

export const isStuck = ({ state }: Row): boolean => state === "failed" || state === "parked";

/** The failures that a person names in a bulk action. */
export interface Target {
  side: Side;
  words: string[];
  filter: { ids?: string[]; search?: string };
  isMeant(row: Row): boolean;
  /** Where that is more, since a state may change while the selection is made. */
  mayBeMeant?(row: Row): boolean;
}

export function targetOf(
  world: World,
  drawn: { scope: string; which: number },
  byId: (row: Row) => boolean,
  inAll: (row: Row) => boolean,
): Target | undefined {
  const row = chosen(rowsWhere(world, byId), drawn.which);
  if (!row) return undefined;
  const side = drawn.scope === "one" ? ownerOf(world, row) : sideOf(world, drawn.which);
  const isOwn = ({ source }: Row): boolean => world.fleet.sidesWith(side).some(({ address }) => address === source);
  if (drawn.scope === "all")
    return { side, words: ["--all"], filter: {}, isMeant: (each) => isOwn(each) && inAll(each), mayBeMeant: isOwn };
  const isNamed = ({ id }: Row): boolean => id === row.id;
  const isMeant = (each: Row): boolean => isOwn(each) && isNamed(each);
  return { side, words: [row.id], filter: { ids: [row.id] }, isMeant, mayBeMeant: isNamed };
}
