import { overlaps } from "../json/pointer.ts";
import type { StepEffects } from "../migrations/operation.ts";
import { emittedVersion, emittersOf } from "../registry/emitting.ts";
import type { RegisteredType, Registry } from "../registry/registry.ts";
import { type Keys, type Move, markedFields, movesOf, reversed } from "./marked-fields.ts";
import { Trail } from "./spot.ts";

/** Data that goes from one type into another. */
interface Link {
  from: string;
  to: string;
  moves: Move[];
  derives: Move[];
}

/** The marked fields of each type that has any: its own, and those whose values steps take from or to a marked one. */
export function marksByType(registries: readonly Registry[]): Map<string, Keys[]> {
  const types = registries.flatMap((registry) => registry.types);
  const marks = new Map<string, Keys[]>();
  const inherited = new Map<string, Keys[]>();
  /** Whether any was new. */
  const mark = (name: string, more: readonly Keys[]): boolean => {
    const known = marks.get(name);
    const added = more.filter((keys) => !known?.some((each) => each.join("\0") === keys.join("\0")));
    if (known && added.length === 0) return false;
    inherited.set(name, [...(inherited.get(name) ?? []), ...added]);
    const editions = registries.flatMap((registry) => registry.find(name)?.type ?? []);
    marks.set(name, markedFields(editions, inherited.get(name)));
    return true;
  };
  for (const { name, settings } of types) if (settings.sensitive?.length) mark(name, []);
  if (marks.size === 0) return marks;

  // A mark counts at any depth of any message, so an expression may read one that its own type does not have.
  const { start } = new Trail([...marks.values()].flat());
  for (const type of types) {
    const read = sourcesIn(type).filter((keys) => start.at(keys).isMarked);
    if (read.length > 0) mark(type.name, read);
  }

  const links = registries.flatMap(linksOf);
  const backwards = links.map(({ from, to, moves, derives }) => ({
    from: to,
    to: from,
    moves: reversed(moves),
    derives: reversed(derives),
  }));
  for (const pass of [backwards, links]) {
    // No message passes a step twice, so no chain is longer than that.
    for (let round = 0, hasGrown = true; hasGrown && round < pass.length; round++) {
      hasGrown = false;
      for (const link of pass) {
        const arriving = across(link, marks.get(link.from) ?? []);
        if (arriving.length > 0 && mark(link.to, arriving)) hasGrown = true;
      }
    }
  }
  return marks;
}

function sourcesIn({ versions }: RegisteredType): Keys[] {
  const derivesOf = ({ derives = [], emits }: StepEffects): Move[] =>
    movesOf({ moves: [...derives, ...(emits?.derives ?? [])] });
  return versions
    .flatMap(({ migration }) => migration?.up ?? [])
    .flatMap(({ effects }) => derivesOf(effects).map(([from]) => from));
}

function linksOf(registry: Registry): Link[] {
  return registry.types.flatMap(emittersOf).map(
    ({
      owner,
      name,
      step: {
        effects: { emits },
      },
    }) => ({
      from: owner.type.name,
      to: emittedVersion(registry, name).type.name,
      moves: movesOf({ moves: emits?.moves }),
      derives: movesOf({ moves: emits?.derives }),
    }),
  );
}

function across({ moves, derives }: Link, marks: readonly Keys[]): Keys[] {
  const arriving = marks.flatMap((keys) => [
    ...moves.filter(([from]) => overlaps(keys, from)).map(([from, to]) => [...to, ...keys.slice(from.length)]),
    ...derives.filter(([from]) => overlaps(keys, from)).map(([, to]) => to),
  ]);
  return arriving.map((keys) => (keys.length > 0 ? keys : ["*"]));
}
