import { previewJson } from "../../core/json/stringify.ts";
import type { JsonObject } from "../../core/json/value.ts";
import { plainName, wordsOf } from "./names.ts";
import { narrowingSteps } from "./narrowing.ts";
import { type Drafter, objectRuleSteps, objectSteps } from "./object-steps.ts";
import { ANY_STRING, type Outline } from "./outline.ts";
import { fieldsIn, type NestedField } from "./pairing.ts";
import { asking, assuming, type Keys, step } from "./step.ts";

/** How the items of a list stand for the members of a map. */
interface Layout {
  key: NestedField;
  /** The one field that is the member. Otherwise the member has the item's fields. */
  value: NestedField | undefined;
  keepKey: boolean;
  /** The other fields that could be the key. */
  rivals: string[];
}

const KEY_WORDS = ["key", "id", "name", "code"];

export function listToMapSteps(list: Outline, map: Outline, keys: Keys, drafter: Drafter): JsonObject[] | undefined {
  const [item, member, each] = [list.item(), map.mapValue, [...keys, "*"]];
  const layout = member && layoutOf(item, member);
  if (!layout) return undefined;
  const { key, value, keepKey } = layout;
  const isText = key.outline.type === "string";
  const spelling = isText ? [] : [step("convert", [...each, ...key.keys], { from: "integer", to: "string" })];
  const fields = fieldsIn(item, []).filter((field) => field.keys[0] !== key.keys[0]);
  const kept = keepKey ? [isText ? key : { ...key, outline: ANY_STRING }] : [];
  const members = value
    ? drafter.valueSteps(value.outline, member, each)
    : [...objectRuleSteps(item, member, each, drafter), ...objectSteps([...kept, ...fields], member, each, drafter)];
  const repeats = "A key that repeats will fail, and a map need not keep the list's order. Can keys repeat?";
  const question = [doubtAbout(layout), repeats].filter(Boolean).join(" ");
  return [
    ...assuming(guessIn(layout), spelling),
    asking(question, step("fromEntries", keys, fieldsOf(layout))),
    ...assuming(guessIn(layout), members),
    ...narrowingSteps(list, map, keys),
  ];
}

export function mapToListSteps(map: Outline, list: Outline, keys: Keys, drafter: Drafter): JsonObject[] | undefined {
  const [item, member, each] = [list.item(), map.mapValue, [...keys, "*"]];
  const layout = member && layoutOf(item, member);
  if (!layout) return undefined;
  const { key, value, keepKey } = layout;
  const conversion = asking(doubtAbout(layout), step("toEntries", keys, fieldsOf(layout)));
  const guess = guessIn(layout);
  if (value) {
    const members = assuming(guess, drafter.valueSteps(member, value.outline, each));
    return [
      ...members,
      conversion,
      ...assuming(guess, drafter.valueSteps(ANY_STRING, key.outline, [...each, ...key.keys])),
    ];
  }
  const fields = [...(keepKey ? [] : [{ ...key, outline: ANY_STRING }]), ...fieldsIn(member, [])];
  const items = [...objectRuleSteps(member, item, each, drafter), ...objectSteps(fields, item, each, drafter)];
  return [conversion, ...assuming(guess, items)];
}

function layoutOf(item: Outline, member: Outline): Layout | undefined {
  const fields = fieldsIn(item, []);
  const nameOf = ({ keys }: NestedField): string => keys[0] as string;
  const isInMember = (field: NestedField): boolean =>
    [...member.fields.keys()].some((name) => plainName(name) === plainName(nameOf(field)));
  const isPair = fields.length === 2 && !fields.some(isInMember);
  if (!isPair && member.type !== "object" && member.nodes.length > 0) return undefined;
  const rank = (field: NestedField): number => {
    const position = KEY_WORDS.indexOf(wordsOf(nameOf(field)).at(-1) as string);
    return (field.required ? 0 : 10) + (position < 0 ? KEY_WORDS.length : position);
  };
  const possible = fields
    .filter((field) => ["string", "integer"].includes(field.outline.type ?? "") && !field.keys.includes("*"))
    .filter((field) => !isPair || nameOf(field) !== "value")
    .sort((a, b) => rank(a) - rank(b));
  // The key is the field that the members no longer have; of a pair, the one whose partner is like a member.
  const telling = possible.filter((field) =>
    isPair ? fields.some((other) => other !== field && other.outline.type === member.type) : !isInMember(field),
  );
  const [key] = [...telling, ...possible];
  if (!key) return undefined;
  const isTold = telling.length > 0 && (!isPair || key.outline.type === "string");
  const others = (isTold ? telling : possible).filter((field) => field !== key);
  const value = isPair ? fields.find((field) => field !== key) : undefined;
  return { key, value, keepKey: member.fields.has(nameOf(key)), rivals: others.map(nameOf) };
}

function fieldsOf({ key, value, keepKey }: Layout): JsonObject {
  const [keyName, valueName] = [key.keys[0] as string, value?.keys[0]];
  if (keyName === "key" && valueName === "value") return {};
  return { key: keyName, ...(valueName === undefined ? {} : { value: valueName }), ...(keepKey ? { keepKey } : {}) };
}

function guessIn({ key, keepKey, rivals }: Layout): string | false {
  return (keepKey || rivals.length > 0) && `${previewJson(key.keys[0])} is the map's key`;
}

function doubtAbout(layout: Layout): string | false {
  const others = layout.rivals.slice(0, 3).map((name) => ` Or ${previewJson(name)}?`);
  return guessIn(layout) && `Is ${previewJson(layout.key.keys[0])} the map's key?${others.join("")}`;
}
