import { formatPointer } from "../../core/json/pointer.ts";
import { areRelatedNames, nameLikeness, plainName } from "./names.ts";
import type { Field, Outline } from "./outline.ts";
import type { Keys } from "./step.ts";

/** A field by its keys from the nearest array item or the top, since that is as far as a `move` reaches. */
export interface NestedField extends Field {
  keys: Keys;
}

export interface Pair {
  from: NestedField;
  to: NestedField;
  /** Set when the names do not settle it. */
  question: string | undefined;
}

interface Candidate {
  from: NestedField;
  to: NestedField;
  score: number;
  /** The names are the same but for their style or nesting. */
  isEvident: boolean;
  /** Only their description or their content speaks for it. */
  isCircumstantial?: boolean;
}

const DEEPEST_MOVE = 3;

export function fieldsIn({ fields }: Outline, keys: Keys): NestedField[] {
  return [...fields].map(([key, field]) => ({ ...field, keys: [...keys, key] }));
}

export function startsWith(keys: Keys, start: Keys): boolean {
  return start.length <= keys.length && start.every((key, index) => keys[index] === key);
}

/** Says which of the fields that are gone, or of the fields within them, became which of those that were added. */
export function pairFields(gone: readonly NestedField[], added: readonly NestedField[]): Pair[] {
  const targets = added.flatMap((nested) => withDescendants(nested));
  const rated = gone
    .flatMap((nested) => withDescendants(nested))
    .flatMap((from) => targets.flatMap((to) => rate(from, to) ?? []));
  // A description or content that several fields have tells none of them apart.
  const hasTwin = (one: Candidate): boolean =>
    rated.some((other) => other.score === one.score && (other.from === one.from) !== (other.to === one.to));
  const candidates = rated
    .filter((each) => !each.isCircumstantial || !hasTwin(each))
    .sort((a, b) => b.score - a.score || depthOf(a) - depthOf(b));
  const chosen: Candidate[] = [];
  const isFree = (candidate: Candidate): boolean =>
    !chosen.some(({ from, to }) => overlap(from, candidate.from) || overlap(to, candidate.to));
  for (const candidate of candidates) if (isFree(candidate)) chosen.push(candidate);

  return chosen.map((pair) => {
    const isOpen = (rival: Candidate): boolean =>
      rival.isEvident ||
      !chosen.some((other) => other !== pair && (overlap(other.from, rival.from) || overlap(other.to, rival.to)));
    const rivals = candidates.filter(
      (rival) => (rival.from === pair.from) !== (rival.to === pair.to) && !nests(rival, pair) && isOpen(rival),
    );
    const isRestyled = (each: Candidate): boolean => each.isEvident && areSiblings(each.from, each.to);
    const isSure = pair.isEvident && (rivals.length === 0 || (isRestyled(pair) && !rivals.some(isRestyled)));
    const others = rivals.slice(0, 3).map((rival) => ` Or: ${describe(rival)}?`);
    return { ...pair, question: isSure ? undefined : `Is this the same field: ${describe(pair)}?${others.join("")}` };
  });
}

function rate(from: NestedField, to: NestedField): Candidate | undefined {
  const isObject = ({ outline }: NestedField): boolean => outline.type === "object";
  const [oldKey, newKey] = [from.keys.at(-1) as string, to.keys.at(-1) as string];
  const [oldParent, newParent] = [from.keys.slice(0, -1), to.keys.slice(0, -1)];
  const sameName = plainName(oldKey) === plainName(newKey);
  if (isObject(from) !== isObject(to) && !(sameName && areSiblings(from, to))) return undefined;
  const [oldPath, newPath] = [from, to].map(({ keys }) => keys.join(" ")) as [string, string];
  const inLine = startsWith(oldParent, newParent) || startsWith(newParent, oldParent);
  if (plainName(oldPath) === plainName(newPath)) return { from, to, score: 4, isEvident: true };
  if (sameName && inLine) return { from, to, score: 3, isEvident: true };
  // The city of a warehouse is not the city of a customer.
  if (!inLine && !areRelatedNames(oldParent.join(" "), newParent.join(" "), true)) return undefined;
  const isSameKind = kindOf(from.outline) === kindOf(to.outline);
  const byName = areRelatedNames(oldKey, newKey, isSameKind) ? Math.max(0.5, nameLikeness(oldKey, newKey)) : 0;
  const isRenested = oldParent.length !== newParent.length && nameLikeness(oldPath, newPath) >= 0.7;
  const byNames = Math.max(byName, isRenested && areRelatedNames(oldPath, newPath, isSameKind) ? 0.7 : 0);
  const { description } = from.outline;
  const likeness = Math.max(byNames, description !== undefined && description === to.outline.description ? 0.95 : 0);
  const guess = { from, to, isEvident: false, isCircumstantial: byNames === 0 };
  const content = sharedFields(from.outline, to.outline);
  // An object that went as a whole outranks its fields going one by one.
  if (content > 0.5) return { ...guess, score: 2 + content / 2 + likeness / 4 };
  const bonus = (from.outline.type === to.outline.type ? 0.2 : 0) + (areSiblings(from, to) ? 0.1 : 0);
  return likeness > 0 ? { ...guess, score: likeness + bonus } : undefined;
}

/** Texts and numbers often turn into one another. */
function kindOf({ type }: Outline): string {
  return type === "boolean" || type === "array" ? type : "other";
}

function sharedFields(left: Outline, right: Outline): number {
  const [ours = [], theirs = []] = [left, right].map((outline) =>
    [...(outline.type === "array" ? outline.item() : outline).fields.keys()].map(plainName),
  );
  return (2 * ours.filter((key) => theirs.includes(key)).length) / (ours.length + theirs.length || 1);
}

function withDescendants(nested: NestedField, depth = 1): NestedField[] {
  const inner = depth < DEEPEST_MOVE && nested.outline.type === "object" ? fieldsIn(nested.outline, nested.keys) : [];
  return [nested, ...inner.flatMap((each) => withDescendants(each, depth + 1))];
}

export function overlap(left: NestedField, right: NestedField): boolean {
  return startsWith(left.keys, right.keys) || startsWith(right.keys, left.keys);
}

export function areSiblings(left: NestedField, right: NestedField): boolean {
  return left.keys.length === right.keys.length && startsWith(left.keys, right.keys.slice(0, -1));
}

function nests(left: Candidate, right: Candidate): boolean {
  return overlap(left.from, right.from) && overlap(left.to, right.to);
}

function depthOf({ from, to }: Candidate): number {
  return from.keys.length + to.keys.length;
}

function describe({ from, to }: Candidate): string {
  return `${formatPointer(from.keys)} to ${formatPointer(to.keys)}`;
}
