import { overlaps, parsePointer } from "../json/pointer.ts";
import { SECRET_HEADER } from "../messages/message.ts";
import type { FieldMove, StepEffects } from "../migrations/operation.ts";
import { emittedVersion, emittersOf } from "../registry/emitting.ts";
import type { RegisteredType, Registry } from "../registry/registry.ts";
import { type Keys, type Move, markedFields, movesOf, reversed } from "./marked-fields.ts";
import { schemaMarks } from "./schema-marks.ts";
import { type Spot, Trail } from "./spot.ts";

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
  for (const type of types) if (type.settings.sensitive?.length || schemaMarks(type).length > 0) mark(type.name, []);
  const declared = [...marks.values()].flat();
  const { start } = new Trail(declared);
  for (const type of types) {
    const effects = effectsOf(type);
    // A mark covers more than its path, so an expression may read a marked field that its own type does not name.
    const read =
      declared.length === 0 ? [] : effects.flatMap(sourcesOf).flatMap((keys) => markedAt(keys, declared, start));
    const isSecret = ({ from }: FieldMove): boolean => SECRET_HEADER.test(from) || start.member(from).isMarked;
    const written = (each?: Pick<StepEffects, "fromHeaders">): Keys[] =>
      (each?.fromHeaders ?? []).filter(isSecret).map(({ to }) => orAll(parsePointer(to)));
    const own = [...read, ...effects.flatMap(written)];
    if (own.length > 0) mark(type.name, own);
    for (const { emits } of effects) {
      const target = emits && registries.map((registry) => registry.find(emits.type)).find(Boolean);
      if (target && written(emits).length > 0) mark(target.type.name, written(emits));
    }
  }
  if (marks.size === 0) return marks;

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
        // What a holder makes is one too, if only by its headers.
        if ((arriving.length > 0 || (pass === links && marks.has(link.from))) && mark(link.to, arriving))
          hasGrown = true;
      }
    }
  }
  return marks;
}

/** The names of the headers whose values steps put at marked places. */
export function headersBehind(registries: readonly Registry[], start: Spot): string[] {
  const flows = registries
    .flatMap(({ types }) => types.flatMap(effectsOf))
    .flatMap(({ fromHeaders = [], emits }) => [...fromHeaders, ...(emits?.fromHeaders ?? [])]);
  return [...new Set(flows.filter(({ to }) => start.at(parsePointer(to)).isMarked).map(({ from }) => from))];
}

function effectsOf({ versions }: RegisteredType): StepEffects[] {
  return versions.flatMap(({ migration }) => migration?.up ?? []).map(({ effects }) => effects);
}

function sourcesOf({ expressions, moves = [], derives = [], emits }: StepEffects): Keys[] {
  const flows = expressions ? [...moves, ...derives, ...(emits?.moves ?? []), ...(emits?.derives ?? [])] : [];
  return flows.map(({ from }) => parsePointer(from));
}

/** The field itself when a mark covers it, and otherwise those below it at which a mark that it has begun ends. */
function markedAt(keys: Keys, marks: readonly Keys[], start: Spot): Keys[] {
  const spot = start.at(keys);
  if (spot.isMarked) return [keys];
  const ends = keys.length === 0 ? [] : marks.flatMap((mark) => mark.slice(1).map((_, at) => mark.slice(at + 1)));
  return ends.filter((end) => spot.at(end).isMarked && !start.at(end).isMarked).map((end) => [...keys, ...end]);
}

function orAll(keys: Keys): Keys {
  return keys.length > 0 ? keys : ["*"];
}

function linksOf(registry: Registry): Link[] {
  return registry.types.flatMap(emittersOf).map(({ owner, name, step }) => ({
    from: owner.type.name,
    to: emittedVersion(registry, name).type.name,
    moves: movesOf({ moves: step.effects.emits?.moves }),
    derives: movesOf({ moves: step.effects.emits?.derives }),
  }));
}

function across({ moves, derives }: Link, marks: readonly Keys[]): Keys[] {
  const arriving = marks.flatMap((keys) => [
    ...moves.filter(([from]) => overlaps(keys, from)).map(([from, to]) => [...to, ...keys.slice(from.length)]),
    ...derives.filter(([from]) => overlaps(keys, from)).map(([, to]) => to),
  ]);
  return arriving.map(orAll);
}
