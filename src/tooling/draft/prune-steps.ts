import { parsePointer } from "../../core/json/pointer.ts";
import type { JsonObject } from "../../core/json/value.ts";
import { mentions } from "../instances/demands.ts";
import { NOW_CLOSED, REMOVAL } from "./object-steps.ts";
import type { Outline } from "./outline.ts";
import { startsWith } from "./pairing.ts";
import { asking, DECIDE, type Keys, step } from "./step.ts";

const FEWEST_REMOVALS = 3;
/** After these, every field is where it was, and none has appeared within a value. */
const IN_PLACE = ["remove", "default", "convert", "mapValues", "enumToString", "stringToEnum"];

/**
 * Uses `prune` where it drops no more than must go. It reaches to any depth and goes by the new schema, so it comes last.
 */
export function withPruning(steps: readonly JsonObject[], old: Outline, next: Outline): JsonObject[] {
  const isClosing = (each: JsonObject): boolean => String(each[DECIDE]).startsWith(NOW_CLOSED);
  const reshaping = steps.filter((each) => !IN_PLACE.includes(each.op as string) && !isClosing(each));
  const staysPut = (keys: Keys): boolean =>
    !reshaping.some((each) => each.op !== "compute" && startsWith(keys, keysOf(each)));
  const replaced = new Set<JsonObject>();
  const prunes: JsonObject[] = [];

  const closings = steps.filter(isClosing);
  for (const keys of outermostFirst(closings.map(keysOf))) {
    const within = closings.filter((each) => !replaced.has(each) && startsWith(keysOf(each), keys));
    if (within.length === 0 || !staysPut(keys) || !isClosed(next.at(keys), true)) continue;
    for (const each of within) replaced.add(each);
    const question = `${NOW_CLOSED} This step drops them, and their data is lost. Delete it if none occur, or if such messages should fail.`;
    prunes.push(asking(question, step("prune", keys)));
  }

  const removals = steps.filter((each) => each[DECIDE] === REMOVAL);
  for (const keys of outermostFirst(removals.map((each) => keysOf(each).slice(0, -1)))) {
    const within = steps.filter((each) => !replaced.has(each) && startsWith(keysOf(each), keys));
    const going = within.filter((each) => removals.includes(each));
    // Were an undecided step deleted, its field would be dropped too.
    const isSettled = (each: JsonObject): boolean =>
      each.op === "default" || (!each[DECIDE] && (each.op === "rename" || !reshaping.includes(each)));
    const dropsJustThese =
      within.every((each) => going.includes(each) || isSettled(each)) &&
      going.map(keysOf).every((field) => staysPut(field) && isUndeclared(next, field)) &&
      isClosed(old.at(keys), false);
    if (going.length < FEWEST_REMOVALS || !dropsJustThese) continue;
    for (const each of going) replaced.add(each);
    const question = `The new version does not mention ${going.map(({ path }) => path).join(", ")}. This step drops just those, and their data is lost. For a way down, use "remove" with "restore" on each.`;
    prunes.push(asking(question, step("prune", keys)));
  }
  return [...steps.filter((each) => !replaced.has(each)), ...prunes];
}

function keysOf({ path, from }: JsonObject): Keys {
  return parsePointer((path ?? from) as string);
}

function outermostFirst(paths: readonly Keys[]): Keys[] {
  return paths.toSorted((a, b) => a.length - b.length);
}

/** Whether `prune` would drop the field. */
function isUndeclared(next: Outline, keys: Keys): boolean {
  const parent = next.at(keys.slice(0, -1));
  if (!parent || parent.fields.size === 0 || parent.unions.length > 0) return false;
  const { nodes, types } = parent.otherFields;
  return (nodes.length === 0 || types.length === 0) && !parent.nodes.some((node) => mentions(node, keys.at(-1) ?? ""));
}

/** Whether no object in it takes a field that it does not name. `prune` leaves a free-form one of the new schema alone. */
function isClosed(outline: Outline | undefined, allowsFreeForm: boolean, around: readonly Outline[] = []): boolean {
  if (!outline) return false;
  const { types, fields, nodes, unions, tupleLength } = outline;
  if (!types.includes("object") && !types.includes("array")) return true;
  if (nodes.length === 0) return allowsFreeForm;
  if (around.some((outer) => outer.isSameAs(outline))) return true;
  if (unions.length > 0 || nodes.some(({ patternProperties }) => patternProperties)) return false;
  const { otherFields } = outline;
  if (types.includes("object") && otherFields.types.length > 0 && !(allowsFreeForm && fields.size === 0)) return false;
  const members = types.includes("object") ? [...[...fields.values()].map((field) => field.outline), otherFields] : [];
  const items = types.includes("array") ? Array.from({ length: tupleLength + 1 }, (_, at) => outline.item(at)) : [];
  return [...members, ...items].every((inner) => isClosed(inner, allowsFreeForm, [...around, outline]));
}
