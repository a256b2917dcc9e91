import type { CsvLayout, TextLayout } from "../codecs/settings.ts";
import { layoutAt, listFields } from "../codecs/text/fields.ts";
import { ARRAY_INDEX, overlaps, parsePointer } from "../json/pointer.ts";
import type { StepEffects } from "../migrations/operation.ts";
import type { RegisteredType } from "../registry/registry.ts";
import { coveredPaths, schemaMarks } from "./schema-marks.ts";
import { Trail } from "./spot.ts";
import { xmlPathsOf } from "./xml-names.ts";

export type Keys = readonly string[];
export type Move = [from: Keys, to: Keys];

/**
 * Every path that a type's marked fields have: in each version, and under each label, heading and XML name.
 * `editions` are the type as each release has it, and the marks of one follow the steps of all. `inherited` come from other types.
 */
export function markedFields(editions: readonly RegisteredType[], inherited: readonly Keys[] = []): Keys[] {
  const listed = editions.flatMap(({ settings }) => settings.sensitive ?? []).map(parsePointer);
  const marks = followed(editions, [...listed, ...editions.flatMap(schemaMarks), ...inherited]);
  if (marks.length === 0) return marks;
  // A mark covers more than its own path, such as one through a union's branch, and steps name those exactly.
  const { start } = new Trail(marks);
  const versions = editions.flatMap((edition) => edition.versions);
  const moved = versions.flatMap(({ migration }) => migration?.up ?? []).flatMap(({ effects }) => movesOf(effects));
  const covered = [
    ...versions.flatMap(({ schema }) => coveredPaths(schema, start)),
    ...moved.flat().filter((keys) => start.at(keys).isMarked),
  ];
  const reached = [...marks, ...followed(editions, covered)];
  const inXml = versions.flatMap((version) => xmlPathsOf(version, reached));
  const more = [...reached, ...inXml].filter((keys) => !start.at(keys).isMarked);
  return [...new Map([...marks, ...more].map((keys) => [JSON.stringify(keys), keys])).values()];
}

/** The paths, and those that steps and labels give the same values. */
function followed(editions: readonly RegisteredType[], paths: readonly Keys[]): Keys[] {
  const found = new Map<string, Keys>();
  const add = (keys: Keys): void => {
    if (keys.length > 0) found.set(JSON.stringify(keys), keys);
  };
  for (const keys of paths) add(keys);
  if (found.size === 0) return [];

  const follow = ([from, to]: Move, marks: readonly Keys[]): void => {
    const goesDeeper = to.length > from.length && startsWith(to, from);
    for (const keys of marks) {
      // Either the field moves with its parent, or a part moves out of it. One that only goes deeper is still covered.
      if (!startsWith(keys, from)) {
        if (startsWith(from, keys)) add(to);
      } else if (!goesDeeper) add([...to, ...keys.slice(from.length)]);
    }
  };
  const steps = editions.map(({ versions }) => versions.flatMap(({ migration }) => migration?.up ?? []));
  const moves = steps.map((each) => each.flatMap(({ effects }) => movesOf(effects)));
  // A mark of one release goes back to the versions that both have, and on from there by the other's steps.
  const onward = moves.length > 1 ? moves : [];
  const effects = steps.flat().map((step) => step.effects);
  const followMoves = (): void => {
    for (const pass of [...moves.flatMap((each) => [each, reversed(each)]), ...onward])
      for (const move of pass) follow(move, [...found.values()]);
  };
  followMoves();
  // What a marked value is made of, and then what is made of those. Not the other way round, or one mark would take all.
  const derived = effects.flatMap(({ derives }) => movesOf({ moves: derives }));
  for (const [from, to] of [...reversed(derived), ...derived]) {
    if (![...found.values()].some((keys) => overlaps(keys, from))) continue;
    add(to.length > 0 ? to : ["*"]);
    followMoves();
  }

  for (const array of effects.flatMap(shiftedArrays))
    for (const keys of [...found.values()])
      if (startsWith(keys, array) && ARRAY_INDEX.test(keys[array.length] ?? "")) add(keys.with(array.length, "*"));
  for (const { swapsKeys, path = "" } of effects) {
    // Keys turn into values there, so no single path below it can be named.
    const whole = swapsKeys ? parsePointer(path) : undefined;
    if (whole && [...found.values()].some((keys) => startsWith(keys, whole))) add(whole.length > 0 ? whole : ["*"]);
  }
  const fields = [...found.values()];
  for (const label of editions.flatMap(labelsOf)) follow(label, fields);
  return [...found.values()];
}

export function reversed(moves: readonly Move[]): Move[] {
  return moves.toReversed().map(([from, to]) => [to, from]);
}

export function movesOf({ moves = [] }: StepEffects): Move[] {
  return moves.map(({ from, to }) => [parsePointer(from), parsePointer(to)]);
}

/** The arrays whose items a step may give other positions. */
function shiftedArrays({ path = "", removes, moves = [], derives }: StepEffects): Keys[] {
  const pointers = derives ? [] : [...(removes ? [path] : []), ...moves.flatMap(({ from, to }) => [from, to])];
  return pointers.map(parsePointer).flatMap((keys) => (ARRAY_INDEX.test(keys.at(-1) ?? "") ? [keys.slice(0, -1)] : []));
}

function labelsOf({ settings, versions }: RegisteredType): Move[] {
  return versions
    .flatMap((version) => [
      ...listFields(layoutAt<TextLayout>(settings.text, version).labels),
      ...listFields(layoutAt<CsvLayout>(settings.csv, version).columns),
    ])
    .flatMap(({ name, keys }): Move[] => (name.startsWith("/") ? [] : [[keys, [name]]]));
}

function startsWith(keys: Keys, start: Keys): boolean {
  return start.length <= keys.length && start.every((key, at) => key === "*" || keys[at] === "*" || key === keys[at]);
}
