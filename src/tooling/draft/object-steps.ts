import { formatPointer } from "../../core/json/pointer.ts";
import { previewJson } from "../../core/json/stringify.ts";
import { equalJson, type JsonObject, type JsonValue } from "../../core/json/value.ts";
import { literal } from "./examples.ts";
import { areRelatedNames } from "./names.ts";
import { narrowingSteps } from "./narrowing.ts";
import type { Outline } from "./outline.ts";
import { areSiblings, fieldsIn, type NestedField, overlap, type Pair, pairFields, startsWith } from "./pairing.ts";
import { asking, assuming, type Keys, needsFunction, step } from "./step.ts";

export interface Drafter {
  /** The steps that change the value at `keys` where it stands. */
  valueSteps(old: Outline, next: Outline, keys: Keys): JsonObject[];
  /** False when this pair is being compared further up, or has nothing to compare. */
  goesInto(old: Outline, next: Outline): boolean;
  within<T>(old: Outline, next: Outline, work: () => T): T;
}

interface Comparison {
  kept: Pair[];
  gone: NestedField[];
  added: NestedField[];
  /** The objects that stayed where they were, outermost first. */
  objects: Pair[];
}

export const NOW_CLOSED = "Fields that the schema omits are now refused.";
export const OR_KEEP = "or delete this step to keep it";
export const REMOVAL = `The new version does not mention this field, and removing it loses its data. Add "restore" for the way down, ${OR_KEEP}.`;
const MOST_NEWCOMERS = 5;

/** Values change where they stand, then fields go or move, and last the new ones are filled in. */
export function objectSteps(before: readonly NestedField[], next: Outline, base: Keys, drafter: Drafter): JsonObject[] {
  const { kept, gone, added, objects } = compare(before, fieldsIn(next, []), drafter);
  const moved = pairFields(gone, added);
  const at = ({ keys }: NestedField): Keys => [...base, ...keys];
  const hasItsParents = (nested: NestedField): boolean =>
    [...objects.map(({ from }) => from), ...gone.flatMap((each) => lineage(each, nested))]
      .filter(({ keys }) => keys.length < nested.keys.length && startsWith(nested.keys, keys))
      .every(({ required, outline }) => required && !outline.nullable);

  const guessIn = (pairs: readonly Pair[]): string =>
    pairs
      .filter(({ question }) => question)
      .map(({ from, to }) => `${formatPointer(at(from))} becomes ${formatPointer(at(to))}`)
      .join(" and ");

  const changes = [...kept, ...moved].flatMap((pair) => {
    const { from, to } = pair;
    const steps = [...keepOldDefault(from, to, at(from)), ...drafter.valueSteps(from.outline, to.outline, at(from))];
    const isWildcard = from.keys.includes("*") && steps.length > 0;
    if (isWildcard) return [needsFunction(base, 'A field named "*" changes, and no path can name it.')];
    return assuming(guessIn([pair]), steps);
  });
  const rules = objects.flatMap(({ from, to }) => objectRuleSteps(from.outline, to.outline, at(from), drafter));
  const strangers = added.filter((nested) => !moved.some(({ to }) => overlap(to, nested)));
  const removals = gone
    .flatMap((nested) => unpaired(nested, moved))
    .map((nested) =>
      removal(
        at(nested),
        strangers.filter((other) => areSiblings(nested, other) && other.outline.type === nested.outline.type),
      ),
    );
  const unfilled = [...objects, ...kept, ...moved].filter(({ from, to }) => {
    const isFilled = from.required || from.isAlwaysRead || from.outline.keyword("default") !== undefined;
    return to.required && !(isFilled && (hasItsParents(from) || !moved.some((pair) => pair.from === from)));
  });
  const present = [...kept, ...moved].map(({ to }) => to);
  const fillings = (nested: NestedField): JsonObject[] => {
    const arrivals = moved.filter(({ to }) => startsWith(to.keys, nested.keys));
    if (arrivals.some(({ to }) => to.keys.length === nested.keys.length)) return [];
    if (arrivals.length === 0)
      return nested.required
        ? [filling(nested.outline, at(nested), "is new and required", derivation(nested, present, base))]
        : [];
    const needsShell = nested.required && !arrivals.some(({ from }) => from.required && hasItsParents(from));
    const shell = needsShell ? [step("default", at(nested), { value: {} })] : [];
    const steps = [...shell, ...fieldsIn(nested.outline, nested.keys).flatMap(fillings)];
    return assuming(arrivals.every(({ question }) => question) && guessIn(arrivals), steps);
  };
  // A move drops an object that it empties, and leaves one that was empty or null to begin with.
  const takenFrom = ({ keys }: NestedField): Pair[] =>
    moved.filter(
      ({ from, to }) => from.keys.length > keys.length && startsWith(from.keys, keys) && !startsWith(to.keys, keys),
    );
  const keepsAField = ({ keys }: NestedField): boolean =>
    kept.some(({ from }) => from.required && from.keys.length === keys.length + 1 && startsWith(from.keys, keys));
  const refills = objects.filter(({ from, to }) => to.required && takenFrom(from).length > 0 && !keepsAField(from));
  const vanishes = (nested: NestedField): boolean => {
    if (moved.some(({ from }) => from.keys.length === nested.keys.length && overlap(from, nested))) return true;
    const leaving = fieldsIn(nested.outline, nested.keys).filter((inner) =>
      moved.some(({ from }) => overlap(from, inner)),
    );
    return !nested.outline.nullable && leaving.some(({ required }) => required) && leaving.every(vanishes);
  };
  const leftEmpty = gone.filter((nested) => takenFrom(nested).length > 0 && !vanishes(nested));
  return [
    ...changes,
    ...rules,
    ...removals,
    ...moved.map((pair) => relocation({ ...pair, question: pair.question ?? doubtAboutParent(pair, objects) }, base)),
    ...leftEmpty.map((nested) => removal(at(nested))),
    ...refills
      .filter((pair) => !unfilled.includes(pair))
      .flatMap(({ from, to }) => {
        const leaving = takenFrom(from);
        return assuming(leaving.every(({ question }) => question) && guessIn(leaving), [
          step("default", at(to), { value: {} }),
        ]);
      }),
    ...added.flatMap(fillings),
    ...unfilled.flatMap((pair) =>
      assuming(guessIn([pair]), [filling(pair.to.outline, at(pair.to), "was optional and is now required")]),
    ),
  ];
}

/** For the fields that an object does not name, and its rules as a whole. */
export function objectRuleSteps(old: Outline, next: Outline, keys: Keys, drafter: Drafter): JsonObject[] {
  const [before, after] = [old.otherFields, next.otherFields];
  const steps = narrowingSteps(old, next, keys);
  if (before.types.length === 0) return steps;
  if (after.types.length === 0) return [...steps, needsFunction(keys, NOW_CLOSED)];
  const changes = drafter.valueSteps(before, after, [...keys, "*"]);
  // A wildcard would take in the named fields too.
  const isMixed = changes.length > 0 && old.fields.size > 0;
  return [
    ...steps,
    ...(isMixed ? [needsFunction(keys, "The rule for fields that it does not name changes.")] : changes),
  ];
}

function compare(before: readonly NestedField[], after: readonly NestedField[], drafter: Drafter): Comparison {
  const namesake = (nested: NestedField, others: readonly NestedField[]): NestedField | undefined =>
    others.find(({ keys }) => keys.at(-1) === nested.keys.at(-1));
  const added = after.filter((nested) => !namesake(nested, before));
  const result: Comparison = { kept: [], gone: [], added, objects: [] };
  for (const from of before) {
    const to = namesake(from, after);
    const pair = to && { from, to, question: undefined };
    if (!pair) result.gone.push(from);
    else if (from.keys.includes("*") || !drafter.goesInto(from.outline, to.outline)) result.kept.push(pair);
    else {
      const inner = drafter.within(from.outline, to.outline, () =>
        compare(fieldsIn(from.outline, from.keys), fieldsIn(to.outline, to.keys), drafter),
      );
      result.objects.push(pair, ...inner.objects);
      result.kept.push(...inner.kept);
      result.gone.push(...inner.gone);
      result.added.push(...inner.added);
    }
  }
  return result;
}

/** `outer` and the fields on the way from it to `inner`. */
function lineage(outer: NestedField, inner: NestedField): NestedField[] {
  if (!startsWith(inner.keys, outer.keys)) return [];
  const deeper = outer.keys.length < inner.keys.length ? fieldsIn(outer.outline, outer.keys) : [];
  return [outer, ...deeper.flatMap((each) => lineage(each, inner))];
}

/** The parts of a field that nothing takes over. */
function unpaired(nested: NestedField, moved: readonly Pair[]): NestedField[] {
  const leaving = moved.filter(({ from }) => overlap(from, nested));
  if (leaving.length === 0) return [nested];
  if (leaving.some(({ from }) => from.keys.length === nested.keys.length)) return [];
  return fieldsIn(nested.outline, nested.keys).flatMap((inner) => unpaired(inner, moved));
}

/** A move makes an absent parent with that one field, and fails on a null one. */
function doubtAboutParent({ from, to }: Pair, objects: readonly Pair[]): string | undefined {
  const doubtful = objects.find(({ from: old, to: next }) => {
    const needsMore = [...next.outline.fields].some(([key, { required }]) => required && old.outline.fields.has(key));
    const isEntered = startsWith(to.keys, old.keys) && !startsWith(from.keys, old.keys);
    return isEntered && (old.outline.nullable || (!old.required && needsMore));
  });
  return (
    doubtful &&
    `Is ${formatPointer(doubtful.from.keys)} always there when this field is? Otherwise the message will fail.`
  );
}

function relocation({ from, to, question }: Pair, base: Keys): JsonObject {
  const [source, target] = [from, to].map(({ keys }) => formatPointer([...base, ...keys])) as [string, string];
  if ([...from.keys, ...to.keys].includes("*")) return needsFunction(base, `No path can move ${source} to ${target}.`);
  const name = to.keys.at(-1) as string;
  const isRename = areSiblings(from, to) && !name.startsWith("/");
  return asking(
    question,
    isRename ? { op: "rename", path: source, to: name } : { op: "move", from: source, to: target },
  );
}

/** `newcomers` are the new fields of its type beside it that no old field resembles. */
function removal(keys: Keys, newcomers: readonly NestedField[] = []): JsonObject {
  const names = newcomers.slice(0, MOST_NEWCOMERS).map((nested) => previewJson(nested.keys.at(-1)));
  const hint = names.length > 0 ? ` If it lives on in a new field (${names.join(", ")}), use "rename" instead.` : "";
  return asking(REMOVAL + hint, step("remove", keys));
}

/** An absent field meant the old default, which has to be spelled out once it means something else. */
function keepOldDefault(from: NestedField, to: NestedField, keys: Keys): JsonObject[] {
  const value = from.outline.keyword("default");
  if (from.required || from.isAlwaysRead || value === undefined) return [];
  return to.required || !equalJson(value, to.outline.keyword("default")) ? [step("default", keys, { value })] : [];
}

function filling(outline: Outline, keys: Keys, why: string, advice = ""): JsonObject {
  const value = statedValue(outline);
  if (value !== undefined) return step("default", keys, { value });
  return asking(`This field ${why}. What "value" do old messages get?${advice}`, step("default", keys));
}

/** Advice with an example from the fields that old messages have. */
function derivation(nested: NestedField, present: readonly NestedField[], base: Keys): string {
  const name = ({ keys }: NestedField): string => keys.at(-1) as string;
  const sources = present.filter(
    (other) => other.required && other.outline.type === nested.outline.type && areSiblings(other, nested),
  );
  const source = sources.find((other) => areRelatedNames(name(other), name(nested), true)) ?? sources[0];
  if (!source) return "";
  const [from, expr] = [formatPointer([...base, ...source.keys]), `parent[${literal(name(source))}]`];
  return ` To derive it instead, use "copy" with a "from" such as ${from}, or "compute" with an "expr" such as \`${expr}\`.`;
}

function statedValue(outline: Outline, depth = 0): JsonValue | undefined {
  const stated = outline.keyword("default");
  if (stated !== undefined) return outline.accepts(stated) ? stated : undefined;
  if (outline.values?.length === 1 && !outline.nullable) return outline.values[0];
  const required = [...outline.fields].filter(([, field]) => field.required);
  if (outline.type !== "object" || required.length === 0 || depth > 3) return undefined;
  const entries = required.map(([key, field]) => [key, statedValue(field.outline, depth + 1)]);
  return entries.every(([, value]) => value !== undefined) ? Object.fromEntries(entries) : undefined;
}
